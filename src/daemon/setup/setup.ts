// Reading the configuration with its key, and telling what differs from the one in force.
import { isDeepStrictEqual } from 'node:util';
import { CARRIER_KEYS } from '../../carrier/carriers.ts';
import { CHOICES } from '../../config/combinations.ts';
import { selectedTos } from '../../config/effective.ts';
import { keyFileWarning, readKeyFile } from '../../config/key.ts';
import { loadConfig, type LoadedConfig } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { errorCode, Failure, reasonOf, UsageError } from '../../errors.ts';

export interface Setup extends LoadedConfig {
  readonly key?: Uint8Array;
  readonly keyWarning?: string;
}

/** The answer to a request to reload. */
export interface Reloaded {
  readonly configFile: string;
  /** Such as "link.bundle_ms", "peers" and "key". */
  readonly changed: readonly string[];
}

/** Throws a `UsageError`. */
export function readSetup(file: string): Setup {
  const loaded = loadConfig(file);
  const { key_file: keyFile } = loaded.config.link;
  if (!keyFile) return loaded;
  try {
    return { ...loaded, key: readKeyFile(keyFile), keyWarning: keyFileWarning(keyFile) };
  } catch (cause) {
    const isClosed = cause instanceof Failure && errorCode(cause.cause) === 'EACCES';
    const fix = isClosed ? 'for the service, give it the group rohcd and mode 640' : undefined;
    throw new UsageError(`${loaded.locate('link', 'key_file')}: ${reasonOf(cause)}`, {
      fix,
      cause,
    });
  }
}

export function listChanges(before: Setup, after: Setup): string[] {
  const [was, is] = [before, after].map(settingsByName);
  const names = new Set([...was.keys(), ...is.keys()]);
  return [...names].filter((name) => !isDeepStrictEqual(was.get(name), is.get(name)));
}

function settingsByName({ config: { peers, ...sections }, key }: Setup): Map<string, unknown> {
  const settings = new Map<string, unknown>(Object.entries({ peers, key }));
  for (const [section, values] of Object.entries(sections)) {
    for (const [name, value] of Object.entries(values)) settings.set(`${section}.${name}`, value);
  }
  return settings;
}

/** What the interfaces and the sockets were made from. */
const FIXED: Readonly<Record<string, (config: Config) => unknown>> = {
  'tunnel.name': ({ tunnel }) => tunnel.name,
  'tunnel.mode': ({ tunnel }) => tunnel.mode,
  ...Object.fromEntries(
    ['interface', ...CHOICES, ...Object.keys(CARRIER_KEYS)].map((key) => [
      `link.${key}`,
      ({ link }: Config): unknown => Reflect.get(link, key),
    ]),
  ),
  select: (config) => selectedTos(config).length > 0,
  'control.socket': ({ control }) => control.socket,
  metrics: ({ metrics }) => metrics.enabled && metrics,
};

/** Applying only the rest would leave settings in force that no file has, and that nobody checked. */
export function refuseIfRestartIsNeeded(
  { config: before }: Setup,
  { config, locate }: Setup,
): void {
  const names = Object.keys(FIXED).filter(
    (name) => !isDeepStrictEqual(FIXED[name](before), FIXED[name](config)),
  );
  if (names.length === 0) return;
  const others = names.length > 1 ? `, as do ${names.slice(1).join(', ')}` : '';
  throw new Failure(`${locate(...names[0].split('.'))}: a change needs a restart${others}`, {
    fix: 'restart rohcd, or undo that and reload',
  });
}
