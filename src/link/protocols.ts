// The values of `link.protocol`. Each is loaded only when it is configured.
import type { LinkProtocol } from './core/protocol.ts';

export const PROTOCOLS = {
  rohcd: async () => (await import('./native/link.ts')).NATIVE,
} satisfies Record<string, () => Promise<LinkProtocol>>;

export type ProtocolName = keyof typeof PROTOCOLS;
