// One end of the simulated link: the daemon's own link code, with memory in place of its sockets.
// This is the only file of the simulator that imports the link's insides.
import type { CarrierName } from '../../carrier/carriers.ts';
import { DEFAULT_ETHER_TYPES, type EtherTypes } from '../../carrier/ethernet/medium.ts';
import { DAEMON_OPTIONS, type Options } from '../../codec/rohc/options.ts';
import { rohcScheme } from '../../codec/rohc/scheme.ts';
import type { Scheme } from '../../codec/scheme.ts';
import type { Medium } from '../../link/core/medium.ts';
import type { SendObserver } from '../../link/core/observer.ts';
import { MemoryOutput } from '../../link/core/output.ts';
import type { Link, LinkProtocol } from '../../link/core/protocol.ts';
import { DEFAULT_LINK_SETTINGS, type LinkSettings } from '../../link/core/settings.ts';
import type { Counters } from '../../link/core/status.ts';
import { NATIVE } from '../../link/native/link.ts';
import { ETHERNET_MTU } from '../../packet/ethernet.ts';
import { CARRIER_MODELS } from '../carriers.ts';
import type { Random } from '../random.ts';
import type { Scenario } from './scenario.ts';

/** Unless they name others, the two ends speak rohcd's own protocol, with ROHC, on an Ethernet. */
export interface SharedSettings
  extends Omit<LinkSettings, 'medium' | 'scheme' | 'peers'>, Partial<EtherTypes> {
  readonly carrier?: CarrierName;
  /** The path's. */
  readonly mtu: number;
  readonly rohc: Options;
  readonly protocol?: LinkProtocol;
  readonly scheme?: Scheme;
}

export type Totals = Counters;

/** Enough for a whole bundle. */
const SPARE_SLOTS = 64;

/** What both ends are set to. The tunnel takes the traffic's longest packet, in segments if need be. */
export function sharedSettings({ traffic, rohc, link }: Scenario): SharedSettings {
  const options = { ...DAEMON_OPTIONS, ...rohc };
  const packets = 'kind' in traffic ? [] : traffic;
  return {
    ...DEFAULT_LINK_SETTINGS,
    mtu: ETHERNET_MTU,
    negotiate: options.mode !== 'u',
    tunnelMtu: packets.reduce((most, { bytes }) => Math.max(most, bytes.length), ETHERNET_MTU),
    ...link,
    rohc: options,
  };
}

export type Take = (bytes: Uint8Array, start: number, end: number) => void;

/** A queue that is emptied whenever it is short of room, so that the simulator drops nothing. */
class DrainedOutput extends MemoryOutput {
  constructor(
    slots: number,
    size: number,
    arena: Uint8Array,
    firstSlotAt: number,
    private readonly take: Take,
  ) {
    super(slots, size, arena, firstSlotAt);
  }

  override reserve(count: number): boolean {
    if (!super.reserve(count)) this.flush();
    return super.reserve(count);
  }

  flush(): void {
    this.drain(this.take);
  }
}

export interface FrameContents<Tag> {
  /** Those that it holds, or holds a part of. */
  readonly packets: Tag[];
  feedbackBytes: number;
}

export class Endpoint<Tag = never> {
  readonly link: Link;
  readonly medium: Medium;
  private readonly wire: DrainedOutput;
  private readonly tunnel: DrainedOutput;
  /** What the link has said of each frame that is still in its slot. */
  private readonly contents = new Map<number, FrameContents<Tag>>();

  /** `tagOf` is called for each packet that will leave, and `onFrame` gets its results back. */
  constructor(
    shared: SharedSettings,
    host: 1 | 2,
    random: Random,
    onFrame: (bytes: Uint8Array, start: number, end: number, contents: FrameContents<Tag>) => void,
    onPacket: Take,
    tagOf: SendObserver<Tag | undefined>['onPacket'] = () => undefined,
  ) {
    const { protocol = NATIVE, scheme = rohcScheme(shared) } = shared;
    const carrier = CARRIER_MODELS[shared.carrier ?? 'ethernet'];
    const medium = (this.medium = carrier.medium(host, shared.mtu, {
      ...DEFAULT_ETHER_TYPES,
      ...shared,
    }));
    const peers = [{ name: 'peer', address: carrier.addressOf(3 - host), routes: [] }];
    const guard = shared.guard || medium.needsGuard;
    const settings: LinkSettings = { ...shared, medium, scheme, guard, peers };
    // Headers never take half of a segment.
    const slots = SPARE_SLOTS + Math.ceil((2 * protocol.tunnelMtu(settings)) / medium.mtu);
    const size = protocol.slotSize(settings);
    const arena = new Uint8Array(2 * slots * size);
    const wire = (this.wire = new DrainedOutput(slots, size, arena, 0, (bytes, start, end) => {
      onFrame(bytes, start, end, this.contentsAt(start));
      this.contents.delete(start);
    }));
    const observer: SendObserver<Tag | undefined> = {
      onPacket: tagOf,
      onFramed: (tag) => tag && this.contentsAt(wire.nextAt).packets.push(tag),
      onFeedback: (length) => (this.contentsAt(wire.nextAt).feedbackBytes += length),
    };
    const tunnel = (this.tunnel = new DrainedOutput(slots, size, arena, slots * size, onPacket));
    const randomBytes = (count: number): Uint8Array => {
      const bytes = new Uint8Array(count);
      random.fill(bytes);
      return bytes;
    };
    this.link = protocol.open(
      settings,
      { wire, tunnel, observer, randomBytes, wallClockMs: () => 0 },
      0,
    );
  }

  /** Does what is due and hands on the output, as the daemon does after each batch. */
  settle(nowMs: number): void {
    this.link.tick(nowMs);
    this.wire.flush();
    this.tunnel.flush();
  }

  private contentsAt(slot: number): FrameContents<Tag> {
    if (!this.contents.has(slot)) this.contents.set(slot, { packets: [], feedbackBytes: 0 });
    return this.contents.get(slot)!;
  }
}
