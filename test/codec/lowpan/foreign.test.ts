// The codec against OpenThread's vectors, other stacks' captures and tshark.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ipPacketOf } from '../../../src/capture/link-layer.ts';
import { Compressor } from '../../../src/codec/lowpan/compressor.ts';
import { Decompressor } from '../../../src/codec/lowpan/decompressor.ts';
import { endsInFcs, FrameType, readMac } from '../../../src/codec/lowpan/mac.ts';
import { readZep } from '../../../src/codec/lowpan/zep.ts';
import { Random } from '../../../src/lab/random.ts';
import { isWholeUdp } from '../../../src/packet/extensions.ts';
import { pcapOf, readFrames, readIpPackets, sharedCaptures } from '../../support/captures.ts';
import { scratchFolder } from '../../support/cli.ts';
import { describeNeeding, program, sharedFiles, sharedPath } from '../../support/needs.ts';
import { hex, toHex } from '../../support/packets.ts';
import * as lowpan from './support.ts';

const { compressed, contextsOf, dropsOf, frameOf, payloadsOf, restoredBy } = lowpan;

const WITH_FCS = 195;
const WITHOUT_FCS = 230;
const OPENTHREAD = { 0: 'fd00:cafe:face:1234::/64', 1: '2001:2:0:1::/64', 2: '2001:2:0:2::/64' };

describeNeeding([sharedFiles], "OpenThread's vectors", () => {
  const lines = readFileSync(sharedPath('lowpan', 'openthread-iphc.tsv'), 'utf8')
    .trim()
    .split('\n');
  const vectors = lines.slice(1).map((line) => line.split('\t'));
  const contexts = contextsOf(OPENTHREAD);
  contexts.set(2, contexts.get(2).prefix, 64, false);

  test('are 49 valid ones and 9 others', () => {
    expect([vectors.length, vectors.filter(([, use]) => use === 'reject').length]).toEqual([58, 9]);
  });

  test.each(vectors)('%s: %s', (_, use, source, destination, payload, packet) => {
    const route = { source: hex(source), destination: hex(destination), room: 127 };
    const decompressor = new Decompressor({ contexts });
    const packets = restoredBy(decompressor, [hex(payload)], route).map(toHex);
    expect(packets).toEqual(use === 'reject' ? [] : [packet]);
    expect(Object.values(dropsOf(decompressor))).toEqual(use === 'reject' ? [1] : []);
    if (use !== 'both' && use !== 'compress') return;
    expect(compressed(hex(packet), route, { contexts }).map(toHex)).toEqual([payload]);
  });
});

/** The packets that tshark restores, without ZEP's own or a tunnel's inner one. */
function restoredByTshark(path, prefixes, ...preferences) {
  const contexts = Object.entries(prefixes).map(([id, text]) => `6lowpan.context${id}:${text}`);
  const options = [...contexts, ...preferences].flatMap((preference) => ['-o', preference]);
  const output = join(scratchFolder(), 'ipv6.pcap');
  const args = ['-nr', path, ...options, '-U', 'IP', '-F', 'pcap', '-w', output];
  execFileSync('tshark', args, { stdio: 'ignore' });
  const frames = readFrames(output).filter(({ bytes }) => !zepIn(bytes));
  const timeOf = (frame) => `${frame?.seconds} ${frame?.nanoseconds}`;
  const isInner = (frame, i) =>
    timeOf(frame) === timeOf(frames[i - 1]) && frame.bytes.length < frames[i - 1].bytes.length;
  return frames.filter((frame, i) => !isInner(frame, i)).map(({ bytes }) => toHex(bytes));
}

function zepIn(packet) {
  const at = packet[0] >> 4 === 4 ? 28 : 48;
  return toHex(packet.subarray(at, at + 3)) === '455802' ? packet.subarray(at) : undefined;
}

function macFrameOf(record) {
  const { bytes, linkType } = record;
  if (linkType === WITHOUT_FCS) return bytes;
  if (linkType === WITH_FCS) return endsInFcs(bytes) ? bytes.subarray(0, -2) : undefined;
  const zep = zepIn(ipPacketOf(record));
  const { start, end } = readZep(zep);
  return zep.subarray(start, end);
}

/** Takes the contexts of a router advertisement (RFC 6775 §4.2), as tshark does. */
function learn(contexts, packet) {
  if (packet[6] !== 58 || packet[40] !== 134) return;
  for (let at = 56; packet[at + 1] > 0; at += 8 * packet[at + 1]) {
    const option = packet.subarray(at, at + 8 * packet[at + 1]);
    if (option[0] === 34) contexts.set(option[3] & 0xf, option.subarray(8), option[2]);
  }
}

describeNeeding([sharedFiles, program('tshark')], 'like tshark, it restores', () => {
  const names = readdirSync(sharedPath('lowpan')).filter((name) => /^(?!ndn).*pcap$/.test(name));

  // Starting tshark takes longer than reading these, which have a few frames each.
  const small = names.filter((name) => /^(TD_|uncompressed)/.test(name));

  function joined() {
    const frames = small.flatMap((name) => readFrames(sharedPath('lowpan', name))).map(macFrameOf);
    const path = join(scratchFolder(), 'joined.pcap');
    writeFileSync(path, pcapOf(frames, WITHOUT_FCS));
    return path;
  }

  test.each(['the small captures', ...names.filter((name) => !small.includes(name))])(
    '%s',
    (name) => {
      const path = names.includes(name) ? sharedPath('lowpan', name) : joined();
      const prefixes = name.startsWith('openthread') ? OPENTHREAD : { 0: '2001:db8::/64' };
      const contexts = contextsOf(prefixes);
      const decompressor = new Decompressor({ contexts });
      const packets = readFrames(path).flatMap((record) => {
        const bytes = macFrameOf(record);
        const frame = readMac(bytes);
        if (frame.type !== FrameType.Data) return [];
        const restored = restoredBy(decompressor, [bytes.subarray(frame.payloadAt)], frame);
        for (const packet of restored) learn(contexts, packet);
        return restored.map(toHex);
      });
      expect(packets.length).toBeGreaterThan(1);
      // Of the vector with an unknown NHC, which is to be refused, tshark makes a bare header.
      const count = name.startsWith('openthread') ? 49 : Infinity;
      expect(packets).toEqual(restoredByTshark(path, prefixes).slice(0, count));
    },
  );
});

describeNeeding([sharedFiles, program('tshark')], 'tshark restores', () => {
  function check(packets, routeOf, format, ...preferences) {
    const contexts = contextsOf(lowpan.PREFIXES);
    const compressor = new Compressor({ format, contexts });
    const decompressor = new Decompressor({ contexts });
    const frames = packets.flatMap((packet) => {
      const route = routeOf();
      const payloads = payloadsOf(compressor.compress(packet, route, 0));
      const hop = route.hopsLeft
        ? { ...route, source: hex('0007'), destination: hex('0008') }
        : route;
      expect(restoredBy(decompressor, payloads, hop).map(toHex)).toEqual([toHex(packet)]);
      return payloads.map((payload) => frameOf(hop, payload));
    });
    expect(Math.max(...frames.map(({ length }) => length))).toBeLessThanOrEqual(125);
    const path = join(scratchFolder(), 'lowpan.pcap');
    writeFileSync(path, pcapOf(frames, WITHOUT_FCS));
    const always = ['ipv6.defragment:FALSE', ...preferences];
    const theirs = restoredByTshark(path, lowpan.PREFIXES, ...always);
    packets.forEach((packet, i) => expect(theirs[i]).toBe(toHex(packet)));
  }

  const real = sharedCaptures()
    .flatMap((name) => readIpPackets(sharedPath('captures', name)))
    .filter((packet) => packet[0] >> 4 === 6 && packet.length <= 2047);

  test.each(['iphc', 'hc1', 'none'])('the real IPv6 packets in %s', (format) => {
    expect(real.length).toBeGreaterThan(300);
    const random = new Random(1);
    check(real, () => lowpan.anyRoute(random), format);
  });

  test.each([['iphc'], ['hc1', '6lowpan.rfc4944_short_address_format:TRUE']])(
    'packets of every form in %s, also across a mesh',
    (format, ...preferences) => {
      const random = new Random(2);
      const sizeOf = () => random.between(0, random.chance(0.3) ? 400 : 20);
      const packets = Array.from({ length: 1500 }, () => lowpan.anyPacket(random, sizeOf()))
        // tshark takes the payload length from a UDP length that HC_UDP carries, even a wrong one.
        .filter(
          (packet) => format !== 'hc1' || packet[6] !== 17 || isWholeUdp(packet, 40, packet.length),
        );
      const meshOf = () => ({ hopsLeft: random.between(1, 30), floods: random.chance(0.5) });
      const routeOf = () => ({ ...lowpan.anyRoute(random), ...(random.chance(0.3) && meshOf()) });
      check(packets, routeOf, format, ...preferences);
    },
  );
});
