import { copyBytes, writeU16 } from '../../packet/bytes.ts';
import { addressSize } from '../ip.ts';
import type { LinkSettings } from '../settings.ts';
import type { Account, Station } from '../station.ts';
import { appendCheck, checkGuarded, PLAIN_SEED } from '../wire/checks.ts';
import { type ControlMessage, writeControl } from '../wire/control.ts';
import {
  ETHERNET_HEADER_LENGTH,
  etherTypeFor,
  MIN_ETHERNET_PAYLOAD,
  writeEthernetHeader,
} from '../wire/ethernet.ts';
import {
  CHECK_LENGTH,
  FirstOctet,
  GROUP_HEADER_LENGTH,
  GUARD_LENGTH,
  GuardOffset,
  SEQUENCE_MASK,
  VERBATIM_HEADER_LENGTH,
} from '../wire/format.ts';
import { ABSENT } from '../wire/frame.ts';
import type { Sealer } from './seal.ts';

/** Packets leave this many slots free, so that feedback and control get through an overload. */
export const RESERVED_SLOTS = 4;

const UDP_AND_IPV4_HEADERS = 28;

export function wireBytes({ carrier }: LinkSettings, payloadLength: number): number {
  return carrier === 'udp'
    ? UDP_AND_IPV4_HEADERS + payloadLength
    : ETHERNET_HEADER_LENGTH + Math.max(MIN_ETHERNET_PAYLOAD, payloadLength);
}

export type VerbatimType = FirstOctet.Uncompressed | FirstOctet.Ethernet;

/** Builds frames for one destination, in place, in the wire's first free slot. */
export class Framer {
  // These three apply to ROHC bodies only.
  guarded = false;
  guardSeed = PLAIN_SEED;
  groupEpoch = ABSENT;
  sequence = 0;
  private readonly sealLength: number;
  private readonly minPayload: number;

  constructor(
    private readonly station: Station,
    private readonly account: Account,
    /** Borrowed, so that it follows a peer whose address changes. */
    private readonly destination: Uint8Array,
    private readonly sealer: Sealer | undefined,
  ) {
    this.sealLength = sealer?.length ?? 0;
    this.minPayload = station.settings.carrier === 'ethernet' ? MIN_ETHERNET_PAYLOAD : 0;
  }

  /** The length of the envelopes around a ROHC body. */
  get overhead(): number {
    const group = this.groupEpoch === ABSENT ? 0 : GROUP_HEADER_LENGTH;
    return this.sealLength + group + (this.guarded ? GUARD_LENGTH : 0);
  }

  /** Where the caller, having reserved a slot, writes a ROHC packet or a bundle. */
  get rohcAt(): number {
    return this.payloadAt + this.overhead;
  }

  /** Sends the ROHC packet that runs from `rohcAt` to `end`. */
  sendRohc(end: number, headerCheck: number): void {
    const { rohcAt } = this;
    const bare = end - this.payloadAt >= this.minPayload;
    if (!bare) {
      const { bytes } = this.station.wire;
      copyBytes(bytes, rohcAt, end, bytes, rohcAt + 1);
      bytes[rohcAt] = end++ - rohcAt;
    }
    this.guardAndSend(end, bare, headerCheck);
  }

  /** Sends the bundle that runs from `rohcAt` to `end`. */
  sendBundle(end: number, headerCheck: number): void {
    this.guardAndSend(end, false, headerCheck);
  }

  sendControl(message: ControlMessage): void {
    const { wire } = this.station;
    // Whoever waits for it will ask again.
    if (!wire.reserve(1)) return;
    this.account.sent.controlFrames++;
    this.sealAndSend(writeControl(wire.bytes, this.payloadAt + this.sealLength, message), false);
  }

  fitsVerbatim(length: number): boolean {
    const overhead = this.sealLength + VERBATIM_HEADER_LENGTH + CHECK_LENGTH;
    return overhead + length <= this.station.settings.mtu;
  }

  sendVerbatim(type: VerbatimType, source: Uint8Array, start: number, end: number): void {
    const { bytes } = this.station.wire;
    if (!this.admitUncompressed(source, start, end)) return;
    const at = this.payloadAt + this.sealLength;
    bytes[at] = type;
    writeU16(bytes, at + 1, end - start);
    copyBytes(source, start, end, bytes, at + VERBATIM_HEADER_LENGTH);
    this.sealAndSend(appendCheck(bytes, at, at + VERBATIM_HEADER_LENGTH + end - start), false);
  }

  /** Sends an IP packet under its own EtherType, for the neighbour's kernel to receive. */
  sendOrdinary(packet: Uint8Array, start: number, end: number): void {
    if (!this.admitUncompressed(packet, start, end)) return;
    copyBytes(packet, start, end, this.station.wire.bytes, this.payloadAt);
    this.send(etherTypeFor(addressSize(packet, start, end)), this.payloadAt + end - start, false);
  }

  private get payloadAt(): number {
    return this.station.wire.nextAt + ETHERNET_HEADER_LENGTH;
  }

  private admitUncompressed(bytes: Uint8Array, start: number, end: number): boolean {
    if (!this.station.wire.reserve(1 + RESERVED_SLOTS)) {
      this.account.drop('queue_full');
      return false;
    }
    const { sent } = this.account;
    sent.packets++;
    sent.uncompressedPackets++;
    sent.packetBytes += end - start;
    const { observer } = this.station.surroundings;
    observer?.onFramed(observer.onPacket(bytes.subarray(start, end), 0, 0));
    return true;
  }

  private guardAndSend(end: number, bare: boolean, headerCheck: number): void {
    if (!this.guarded) return this.sealAndSend(end, bare);
    const { bytes } = this.station.wire;
    const at = this.rohcAt - GUARD_LENGTH;
    writeU16(bytes, at, this.sequence);
    this.sequence = (this.sequence + 1) & SEQUENCE_MASK;
    bytes[at] |= FirstOctet.Guard | (bare ? FirstOctet.GuardBare : 0);
    bytes[at + GuardOffset.HeaderCheck] = headerCheck;
    writeU16(bytes, at + GuardOffset.FrameCheck, checkGuarded(this.guardSeed, bytes, at, end));
    if (this.groupEpoch !== ABSENT) {
      bytes[at - GROUP_HEADER_LENGTH] = FirstOctet.Group;
      writeU16(bytes, at - GROUP_HEADER_LENGTH + 1, this.groupEpoch);
    }
    this.sealAndSend(end, false);
  }

  private sealAndSend(end: number, bare: boolean): void {
    const { settings, wire } = this.station;
    if (!this.sealer) {
      return this.send(bare ? settings.etherType : settings.controlEtherType, end, false);
    }
    // Padding added here is covered by the tag, and leaves no reason to add any on the way.
    const paddedEnd = Math.max(end, this.payloadAt + this.minPayload);
    wire.bytes.fill(0, end, paddedEnd);
    this.send(settings.controlEtherType, paddedEnd, bare);
  }

  private send(etherType: number, end: number, bareInSeal: boolean): void {
    const { settings, wire } = this.station;
    const { payloadAt } = this;
    writeEthernetHeader(wire.bytes, wire.nextAt, this.destination, settings.mac, etherType);
    this.sealer?.seal(wire.bytes, payloadAt, end, bareInSeal);
    this.account.sent.frames++;
    this.account.sent.wireBytes += wireBytes(settings, end - payloadAt);
    wire.push(end);
  }
}
