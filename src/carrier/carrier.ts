// All that the configuration and the daemon know of a carrier.
import type { z } from 'zod';
import { Failure } from '../errors.ts';
import type { Interface } from '../io/netlink/interfaces.ts';
import type { Netlink } from '../io/netlink/socket.ts';
import type { FramePort } from '../io/port.ts';
import { type Medium, MIN_LINK_MTU } from '../link/core/medium.ts';
import type { Path, RuleContext } from '../values/problem.ts';

/** What only some carriers can serve. */
export type Feature = 'tap' | 'discovery' | 'select';

/** What the configuration says of where a peer is. */
export interface PeerLocation {
  readonly mac?: string;
  readonly address?: string;
  readonly port?: number;
  readonly routes: readonly string[];
}

/** A carrier's part of the configuration: the keys of `link` that all have, and its own. */
export interface CarrierConfig<Keys extends z.ZodRawShape> {
  readonly link: z.output<z.ZodObject<Keys>> & {
    readonly interface?: string;
    readonly mtu: number | 'auto';
    readonly guard?: boolean;
  };
  readonly peers: readonly PeerLocation[];
}

/** A value of `link.carrier`. All kinds are loaded with the configuration, so they are light. */
export interface CarrierKind<Keys extends z.ZodRawShape> {
  /** Completes "the ... carrier". */
  readonly title: string;
  /** Its own keys under `link`. Its port is made from them, so a change needs a restart. */
  readonly keys: Keys;
  /** Those by which it finds a peer. */
  readonly peerKeys: readonly (keyof PeerLocation)[];
  readonly features: readonly Feature[];
  /** Why `link.guard` is always on, if it is. */
  readonly guardReason?: string;
  /** The rules that concern several of its keys. */
  check(context: RuleContext<CarrierConfig<Keys>>): void;
  /** The defaults of a peer's keys. */
  peerDefaults?(config: CarrierConfig<Keys>): Partial<PeerLocation>;
  load(): Promise<OpenCarrier<Keys>>;
}

/** Throws a `Failure`, and then leaves nothing open. */
export type OpenCarrier<Keys extends z.ZodRawShape> = (
  config: CarrierConfig<Keys>,
  situation: Situation,
) => Carrier;

export interface Situation {
  /** The file and line of a key, to begin a message. */
  readonly locate: (...path: Path) => string;
  readonly netlink: Netlink;
  /** `link.interface` as it is now. */
  readonly link: Interface | undefined;
  /** The firewall mark for its frames, with "select". */
  readonly mark?: number;
  /** The one that has served so far. Unless its port is taken over, the caller closes that. */
  readonly previous?: Carrier;
  /** The previous one's interface has been deleted since, and may have come back. */
  readonly wasUnplugged?: boolean;
}

export interface Carrier {
  /** Its slots hold the medium's header and a payload. */
  readonly port: FramePort;
  readonly medium: Medium;
  /** As it was when the carrier was opened. */
  readonly interface?: Interface;
  /** A peer's address on the medium; none if that has to come from the neighbour table. */
  addressOf(peer: PeerLocation): Uint8Array | undefined;
  /** Called once the tunnel has its routes. Throws if those would swallow the carrier's own frames. */
  checkRoutes?(tunnelIndex: number): void;
}

export function reusablePort({ link, previous }: Situation): FramePort | undefined {
  return previous?.interface?.index === link?.index ? previous?.port : undefined;
}

/** The longest payload on a path of `pathMtu`, where the carrier's own headers take `overhead`. */
export function payloadMtu(
  { link }: { readonly link: { readonly mtu: number | 'auto' } },
  { locate }: Situation,
  pathMtu: number,
  overhead = 0,
): number {
  const chosen = link.mtu === 'auto' ? pathMtu : link.mtu;
  if (chosen - overhead >= MIN_LINK_MTU) return chosen - overhead;
  throw new Failure(`${locate('link', 'mtu')}: an MTU of ${chosen} is too small`, {
    fix: `raise it to at least ${MIN_LINK_MTU + overhead}`,
  });
}
