// Loads the carrier, link protocol and scheme that a configuration names, and no others.
import type { OpenCarrier } from '../../carrier/carrier.ts';
import { type CARRIER_KEYS, CARRIERS } from '../../carrier/carriers.ts';
import type { Scheme } from '../../codec/scheme.ts';
import { type SchemeFactory, SCHEMES } from '../../codec/schemes.ts';
import { engineOptions } from '../../config/effective.ts';
import type { Config } from '../../config/schema.ts';
import type { LinkProtocol } from '../../link/core/protocol.ts';
import { PROTOCOLS } from '../../link/protocols.ts';

export interface Members {
  readonly openCarrier: OpenCarrier<typeof CARRIER_KEYS>;
  readonly protocol: LinkProtocol;
  readonly createScheme: SchemeFactory;
}

export async function loadMembers({ link }: Config): Promise<Members> {
  return {
    openCarrier: await CARRIERS[link.carrier].load(),
    protocol: await PROTOCOLS[link.protocol](),
    createScheme: await SCHEMES[link.scheme](),
  };
}

export function schemeOf(config: Config, { createScheme }: Members): Scheme {
  return createScheme({ rohc: engineOptions(config) });
}
