// What one case of the demo shows, worked out from what the meter saw.
import { ETHERNET_HEADER_LENGTH, wireLength } from '../ethernet.ts';
import type { Measurement } from '../network/meter.ts';
import { countDelivery, type Delivery, payloadLength } from '../network/observation.ts';
import { isProbe } from '../network/probe.ts';
import { sumOf } from '../results.ts';
import type { DemoCase } from './cases.ts';

/** Bytes of all packets together, as ordinary Ethernet would carry them and as rohcd did. */
export interface Comparison {
  readonly plain: number;
  readonly compressed: number;
}

/** Both directions together. */
export interface Figures {
  readonly delivery: Delivery;
  /** Unlike those of `delivery`, these include TCP's bare acknowledgements. */
  readonly packets: number;
  /** Compressed: all that is neither payload nor Ethernet's, so feedback and framing too. */
  readonly header: Comparison;
  /** Whole frames, with Ethernet's header and padding. */
  readonly wire: Comparison;
}

export function figuresOf(
  { forward, reverse }: Measurement,
  demoCase: Pick<DemoCase, 'port' | 'innerHeader'>,
): Figures {
  const records = [...forward.records, ...reverse.records];
  const packets = records
    .map(({ bytes }) => bytes)
    .filter((packet) => payloadLength(packet, demoCase.port) >= 0);
  const payload = sumOf(
    packets.map((packet) => payloadLength(packet, demoCase.port) - demoCase.innerHeader),
  );
  const plain = packets.map((packet) => packet.length);
  const compressed = [...forward.frames, ...reverse.frames]
    .filter((frame) => frame.isOurs && !frame.packets.some(({ bytes }) => isProbe(bytes)))
    .map(({ bytes }) => bytes.length - ETHERNET_HEADER_LENGTH);
  return {
    delivery: countDelivery({ records, wrong: forward.wrong + reverse.wrong }, demoCase.port),
    packets: packets.length,
    header: { plain: sumOf(plain) - payload, compressed: sumOf(compressed) - payload },
    wire: { plain: sumOf(plain.map(wireLength)), compressed: sumOf(compressed.map(wireLength)) },
  };
}

/** Why a case fails verification; empty if it passes. */
export function faultsOf(
  { sent, withheld, delivered, undelivered, wrong }: Delivery,
  endsAgree: boolean,
): string[] {
  const faults = [];
  if (wrong > 0) faults.push(`${wrong} delivered packets differ from what was sent`);
  if (withheld > 0) faults.push(`${withheld} of ${sent} packets were never put on the link`);
  if (undelivered > 0) faults.push(`${undelivered} packets arrived and were not delivered`);
  if (delivered === 0) faults.push('nothing was delivered');
  if (!endsAgree) faults.push('the receiving socket did not get what was sent');
  return faults;
}
