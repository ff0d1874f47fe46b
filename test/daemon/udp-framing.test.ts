import { expect, test } from 'vitest';
import { parseIp } from '../../src/config/addresses.ts';
import { UdpFraming } from '../../src/daemon/udp-framing.ts';
import { formatEndpoint, makeEndpoint } from '../../src/io/udp-socket.ts';

const slotFrom = (endpoint) => Uint8Array.of(0xee, ...endpoint, 1, 2, 3);

test('a reply to the sender of a frame goes to the endpoint that it came from', () => {
  const framing = new UdpFraming(0x8889);
  const endpoints = Array.from({ length: 1024 }, (_, n) =>
    makeEndpoint(parseIp(n % 2 ? `192.0.2.${n % 200}` : `fd00::${n % 200}`), 8000 + n),
  );
  const labels = endpoints.map((endpoint) => framing.labelOf(endpoint));
  expect(new Set(labels.map(String)).size).toBe(1024);

  endpoints.forEach((endpoint, index) => {
    const slot = slotFrom(endpoint);
    framing.toFrame(slot, 1);
    const frame = slot.subarray(1 + framing.headroom);
    expect([...frame.subarray(6)]).toEqual([...labels[index], 0x88, 0x89, 1, 2, 3]);
    frame.copyWithin(0, 6, 12);
    framing.fromFrame(slot, 1);
    expect(slot).toEqual(slotFrom(endpoint));
  });
});

test("a peer's address with another port is a stranger", () => {
  const framing = new UdpFraming(0x8889);
  const label = framing.labelOf(makeEndpoint(parseIp('192.0.2.2'), 8888));
  const slot = slotFrom(makeEndpoint(parseIp('192.0.2.2'), 9999));
  framing.toFrame(slot, 1);
  expect(slot.subarray(11, 17)).not.toEqual(label);
  expect(formatEndpoint(framing.stranger)).toBe('192.0.2.2 port 9999');
});
