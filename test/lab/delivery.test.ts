import { describe, expect, test } from 'vitest';
import { faultsOf, figuresOf } from '../../src/lab/demo/figures.ts';
import { countDelivery } from '../../src/lab/network/delivery.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';

const PORT = 5002;
const packetsOf = (kind, packets) =>
  Array.from(builtInTraffic({ kind, packets }, 1), ({ bytes }) => bytes);

/** A frame with 4 bytes of header before the last `payload` bytes of each packet. */
function frameOf(packets, payload, arrived = true) {
  const units = packets.flatMap((packet) => [Buffer.alloc(4), packet.subarray(-payload)]);
  return { etherType: 0x8888, arrived, bytes: Buffer.concat([Buffer.alloc(14), ...units]) };
}

describe('counting deliveries', () => {
  test('tells each fate of a packet from the others, and the demo fails for ours', () => {
    const sent = packetsOf('testbed', 6);
    const [, lost, dropped, damaged, first, second] = sent;
    const frames = [
      frameOf([lost], 64, false),
      frameOf([dropped], 64),
      frameOf([damaged, first, second], 64),
    ];
    const delivered = [Buffer.from(damaged).fill(7, 8, 9), first, second];
    const delivery = countDelivery({ sent, frames, delivered }, PORT);
    expect(delivery).toEqual({
      sent: 6,
      withheld: 1,
      arrived: 4,
      delivered: 2,
      undelivered: 1,
      wrong: 1,
    });
    expect(faultsOf(delivery, false)).toHaveLength(4);
  });

  test("the link's loss and duplicates are not ours", () => {
    const sent = packetsOf('testbed', 2);
    const frames = [frameOf([sent[0]], 64, false), frameOf([sent[1]], 64), frameOf([sent[1]], 64)];
    const delivery = countDelivery({ sent, frames, delivered: [sent[1]] }, PORT);
    expect(delivery).toMatchObject({ arrived: 1, delivered: 1, undelivered: 0, wrong: 0 });
    expect(faultsOf(delivery, true)).toEqual([]);
  });

  test('a payload that is sent twice counts twice', () => {
    const [packet] = packetsOf('testbed', 1);
    const again = Buffer.from(packet).fill(9, 4, 5);
    const frames = [frameOf([packet], 64), frameOf([again], 64)];
    const delivery = countDelivery({ sent: [packet, again], frames, delivered: [again] }, PORT);
    expect(delivery).toMatchObject({ arrived: 2, delivered: 1, undelivered: 1 });
  });
});

test("the demo's savings include feedback and padding", () => {
  const sent = packetsOf('g729', 10);
  const forward = { sent, frames: sent.map((packet) => frameOf([packet], 20)), delivered: sent };
  const feedback = { etherType: 0x8889, arrived: true, bytes: Buffer.alloc(14 + 6) };
  const reverse = { sent: [], frames: [feedback], delivered: [] };
  expect(figuresOf({ forward, reverse }, { port: PORT, innerHeader: 12 })).toMatchObject({
    packets: 10,
    header: { plain: 400, compressed: 46 },
    wire: { plain: 740, compressed: 660 },
  });
});
