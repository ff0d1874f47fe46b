// From a frame as it was captured to the packets as they were on the wire.
import type { Frame } from '../../../capture/frame.ts';
import { capturedIpOf, MAX_PACKET_LENGTH, type SkipReason } from '../../../capture/link-layer.ts';
import { Random } from '../../random.ts';
import { Duplicates } from './duplicates.ts';
import { completeIpHeader, segmentsOf } from './offload.ts';
import { outlineOf } from './outline.ts';
import { refilled } from './snap-length.ts';

/** The most that Linux hands to a network card at once. */
const MAX_OFFLOADED_LENGTH = 8 * 65_535;

/** A shorter MTU is a choice for the link, and does not show that a packet was offloaded. */
const ETHERNET_MTU = 1500;

export interface Corrected {
  /** As `compress` would take it, if nothing had been cut off. */
  readonly captured: Uint8Array;
  /** The caller's to keep. */
  readonly packets: readonly Uint8Array[];
  readonly isCopy: boolean;
  /** Which way it went by its link header; 0 if that does not tell. */
  readonly heading: number;
}

export class Corrector {
  /** In captured packets. */
  readonly counts = { cutShort: 0, offloaded: 0, segmented: 0, duplicates: 0 };
  private readonly duplicates = new Duplicates();
  private readonly random = new Random(1);
  private readonly mtu: number;

  constructor(mtu: number) {
    this.mtu = Math.max(mtu, ETHERNET_MTU);
  }

  /** If so, each way may have been seen first at another place, and link headers mislead. */
  get isOfSeveralPlaces(): boolean {
    return this.duplicates.isOfSeveralPlaces;
  }

  correct(frame: Frame): Corrected | SkipReason {
    const { counts, duplicates } = this;
    const ip = capturedIpOf(frame);
    if (typeof ip === 'string') return ip;
    if (ip.length > MAX_OFFLOADED_LENGTH) return 'too_long';
    const isCut = ip.bytes.length < ip.length;
    const captured = isCut ? refilled(ip, this.random) : ip.bytes;
    if (!captured) return 'cut_short';

    const outline = outlineOf(ip.bytes);
    const packet = new Uint8Array(captured);
    const wasIncomplete = outline && completeIpHeader(packet, outline);
    const packets = outline ? segmentsOf(packet, outline, this.mtu) : [packet];
    if (packets[0].length > MAX_PACKET_LENGTH) return 'too_long';
    const isCopy = outline !== undefined && duplicates.isCopy(frame, ip, outline);
    if (isCut) counts.cutShort++;
    if (isCopy) counts.duplicates++;
    else if (packets.length > 1) counts.segmented++;
    else if (wasIncomplete) counts.offloaded++;
    return { captured, packets, isCopy, heading: ip.link.heading };
  }
}
