// The values of `link.scheme`. Each is loaded only when it is configured.
import type { Options } from './rohc/options.ts';
import type { Scheme } from './scheme.ts';

/** The settings of every scheme, each under its name. */
export interface SchemeSettings {
  readonly rohc: Options;
}

export type SchemeFactory = (settings: SchemeSettings) => Scheme;

export const SCHEMES = {
  rohc: async () => (await import('./rohc/scheme.ts')).rohcScheme,
} satisfies Record<string, () => Promise<SchemeFactory>>;

export type SchemeName = keyof typeof SCHEMES;
