// What one scene of the demo shows, worked out from what the meter saw.
import { DEFAULT_LINK_SETTINGS } from '../../link/settings.ts';
import { ETHERNET_HEADER_LENGTH } from '../../link/wire/ethernet.ts';
import { countDelivery, type Delivery, payloadLength } from '../network/delivery.ts';
import { holdsProbe, type Measurement } from '../network/meter.ts';
import { MIN_FRAME_LENGTH } from '../network/segment.ts';
import type { Scene } from './scenes.ts';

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

const OUR_ETHERTYPES: number[] = [
  DEFAULT_LINK_SETTINGS.etherType,
  DEFAULT_LINK_SETTINGS.controlEtherType,
];

export function figuresOf(
  { forward, reverse }: Measurement,
  scene: Pick<Scene, 'port' | 'innerHeader'>,
): Figures {
  const both = {
    sent: [...forward.sent, ...reverse.sent],
    frames: [...forward.frames, ...reverse.frames],
    delivered: [...forward.delivered, ...reverse.delivered],
  };
  const packets = both.sent.filter((packet) => payloadLength(packet, scene.port) >= 0);
  const payload = sum(
    packets.map((packet) => payloadLength(packet, scene.port) - scene.innerHeader),
  );
  const plain = packets.map((packet) => packet.length);
  const compressed = both.frames
    .filter(({ etherType, bytes }) => OUR_ETHERTYPES.includes(etherType) && !holdsProbe(bytes))
    .map(({ bytes }) => bytes.length - ETHERNET_HEADER_LENGTH);
  return {
    delivery: countDelivery(both, scene.port),
    packets: packets.length,
    header: { plain: sum(plain) - payload, compressed: sum(compressed) - payload },
    wire: { plain: sum(plain.map(onTheWire)), compressed: sum(compressed.map(onTheWire)) },
  };
}

function onTheWire(length: number): number {
  return Math.max(MIN_FRAME_LENGTH, ETHERNET_HEADER_LENGTH + length);
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Why a scene fails verification; empty if it passes. */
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
