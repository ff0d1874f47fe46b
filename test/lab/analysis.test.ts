import { describe, expect, test } from 'vitest';
import { CaptureCompression } from '../../src/capture/compress.ts';
import { LinkType } from '../../src/capture/frame.ts';
import { parseConfig } from '../../src/config/load.ts';
import { adviceFor, suggestedConfig } from '../../src/lab/analysis/advice.ts';
import { FlowList } from '../../src/lab/analysis/flow-list.ts';
import { simulateRun } from '../../src/lab/simulation/simulate.ts';
import { pcapOf, readFrames, sharedCaptures } from '../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../support/needs.ts';
import { hex, ipv4, ipv6, payload, rtp, udp } from '../support/packets.ts';
import { analyze, frameAt, framesOf, times } from './analyze.ts';

const spaced = (packets) => readFrames(pcapOf(packets));
const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);

describe('wire bytes', () => {
  test.each([
    ['unbundled', 0],
    ['bundled', 10],
  ])('%s, they are those of two negotiating daemons, less keepalives', (link, bundleMs) => {
    const traffic = { kind: 'g729', packets: 1000, flows: 5 };
    const run = simulateRun({ traffic, link: { bundleMs } }, 1);
    const { total } = analyze(framesOf(traffic));
    expect(total.plainWireBytes).toBe(run.plainWireBytes);
    expect(total[link]).toMatchObject({
      headerBytesIn: run.headerBytesIn,
      headerBytesOut: run.headerBytesOut,
      feedbackBytes: run.feedbackBytes,
      wireBytes: run.wireBytes + run.reverseWireBytes - 60 * run.controlFrames,
    });
  });

  test('each flow pays for its own frames and feedback', () => {
    const short = (id) => ipv4({ id }, udp({}, payload(4)));
    const long = (id) => ipv4({ id }, udp({ sourcePort: 9 }, payload(3000)));
    const alone = analyze(spaced([short(0), short(1), short(2)])).total.unbundled;
    const frames = times(3, (i) => [frameAt(20 * i, short(i)), frameAt(1000 + 20 * i, long(i))]);
    const { flows } = analyze([...frames.map(([a]) => a), ...frames.map(([, b]) => b)]);
    const flow = flows.find(({ sourcePort }) => sourcePort === 5001);
    expect(alone.wireBytes).toBe(4 * 60);
    expect(flow.unbundled.headerBytesOut).toBe(alone.headerBytesOut);
    // Its last ACK was worth no frame, and so shares one with the other flow's.
    expect(flow.unbundled.feedbackBytes).toBeGreaterThan(alone.feedbackBytes);
    expect(flow.unbundled.wireBytes).toBeGreaterThan(4 * 60);
    expect(flow.unbundled.wireBytes).toBeLessThan(5 * 60);
  });

  test.each([4, 100, 3000])('of payloads of %d, content is the ROHC and the feedback', (length) => {
    const packets = times(20, (id) => ipv4({ id }, udp({}, payload(length))));
    const { plainBytes, unbundled } = analyze(spaced(packets)).total;
    const { headerBytesIn, headerBytesOut, feedbackBytes, contentBytes } = unbundled;
    // Three segments have an octet each, and a CRC-32.
    const segmentation = length > 1500 ? 20 * (3 + 4) : 0;
    expect(contentBytes).toBe(
      plainBytes - headerBytesIn + headerBytesOut + feedbackBytes + segmentation,
    );
  });

  test('with a delay, headers are those of two daemons as far apart', () => {
    const traffic = { kind: 'g729', packets: 300 };
    const channel = { delayMs: 300 };
    const run = simulateRun({ traffic, forward: channel, reverse: channel }, 1);
    const { headerBytesOut } = analyze(framesOf(traffic), channel).total.unbundled;
    expect(headerBytesOut / run.headerBytesOut).toBeCloseTo(1, 1);
    expect(headerBytesOut).toBeGreaterThan(
      1.5 * analyze(framesOf(traffic)).total.unbundled.headerBytesOut,
    );
  });

  test('when memory runs short, flows open again and no packet is lost', () => {
    const frames = framesOf({ kind: 'g729', packets: 300 });
    let count = 0;
    const short = analyze(frames, {}, { isExceeded: () => ++count % 100 === 50 });
    expect(short).toMatchObject({ restarts: 3, total: { packets: 300, plainPackets: 300 } });
    expect(short.uncompressed).toEqual({
      context_setup: 4 * analyze(frames).uncompressed.context_setup,
    });
  });

  const [a, b] = [
    [10, 0, 0, 1],
    [10, 0, 0, 2],
  ];
  const voice = (sn, source, destination, sourcePort = 5004) =>
    ipv4(
      { id: sn, source, destination },
      udp({ sourcePort }, rtp({ sn, ts: 160 * sn }, payload(60))),
    );
  const bundlingGain = (frames) => {
    const { unbundled, bundled } = analyze(frames, { rohc: { mode: 'u' } }).total;
    return unbundled.wireBytes - bundled.wireBytes;
  };

  test('packets share a bundle only if they go the same way', () => {
    const pairs = (second) =>
      times(50, (i) => [voice(i, a, b), second(i)].map((p) => frameAt(20 * i, p))).flat();
    expect(bundlingGain(pairs((i) => voice(i, b, a)))).toBe(0);
    // One Ethernet header less, for a count and two lengths.
    expect(bundlingGain(pairs((i) => voice(i, a, b, 6000)))).toBe(50 * (14 - 3));
  });

  test('MAC addresses outrank IP addresses in telling the way', () => {
    const framed = (packet) => Uint8Array.of(...hex('020000000002 020000000001 0800'), ...packet);
    const frames = times(50, (i) =>
      [voice(i, a, b), voice(i, b, a)].map((p) => frameAt(20 * i, framed(p), LinkType.Ethernet)),
    );
    expect(bundlingGain(frames.flat())).toBe(50 * (14 - 3));
  });
});

test('flows are named by protocol, addresses and ports', () => {
  const call = times(5, (sn) => ipv6({}, udp({}, rtp({ sn }, payload(20)))));
  const { flows } = analyze(spaced([...call, ipv4({ fragment: 5 }, udp({}, [1])), hex('ff')]));
  expect(flows.map((f) => [f.protocol, f.source, f.destinationPort, f.packets])).toEqual(
    expect.arrayContaining([
      ['RTP', '2001:db8::1', 5002, 5],
      ['UDP', '192.168.1.12', undefined, 1],
      ['not IP', undefined, undefined, 1],
    ]),
  );
});

const data = udp({}, payload(40));

test.each([
  ['fragment', () => ipv4({ fragment: 0x2000 }, data)],
  ['ip_options', () => ipv4({ options: [1, 1, 1, 0] }, data)],
  ['bad_length', () => ipv6({ length: 9 }, data)],
  ['not_ip', () => hex('00 01 02')],
  ['too_long', () => ipv4({}, udp({}, payload(65_507)))],
  ['ip_only', (id) => ipv4({ id }, udp({ length: 9 }, payload(40)))],
  ['context_setup', (id) => ipv4({ id }, udp({ sourcePort: id }, payload(40)))],
  ['no_context', (id) => ipv4({ id }, udp({ sourcePort: id }, payload(40))), { maxCid: 1 }],
  ['no_profile', (id) => ipv4({ id }, data), { profiles: [6] }],
])(
  'most packets that do not compress because of %s are put down to it',
  (obstacle, make, rohc = {}) => {
    const { uncompressed } = analyze(spaced(times(10, make)), { rohc });
    expect(uncompressed[obstacle]).toBeGreaterThanOrEqual(8);
  },
);

test('a full flow list folds the smallest, loses no packet, and lets a late flow in', () => {
  const list = new FlowList(8);
  const key = (n) => `\x11${String(n).padStart(4, '0')}\x0a\0\0\x01`;
  const count = (n, packets) => (list.flowOf(key(n)).usage.packets += packets);
  for (let n = 0; n < 8; n++) count(n, 50);
  for (let n = 100; n < 1100; n++) {
    count(9999, 1);
    count(n, 2);
  }
  const { total, flows, folded } = list.summarise();
  expect(flows.length).toBeLessThanOrEqual(8);
  expect(total.packets).toBe(3400);
  expect(sum(flows, (flow) => flow.packets) + folded.packets).toBe(3400);
  expect(flows.find(({ source }) => source === '57.57.57.57').packets).toBeGreaterThan(900);
});

describe('advice', () => {
  const queries = times(100, (id) => ipv4({ id }, udp({ sourcePort: id }, payload(40))));
  const bulk = times(100, (id) => ipv4({ id }, udp({}, payload(1400))));
  const tiny = times(100, (id) => ipv4({ id }, udp({}, payload(8))));
  const calls = framesOf({ kind: 'g729', packets: 500, flows: 5 });

  test.each([
    ['calls', calls, { benefit: 'clear', bundling: true }],
    ['one-packet flows', spaced(queries), { benefit: 'none', limit: 'uncompressed' }],
    ['long packets', spaced(bulk), { benefit: 'none', limit: 'little_to_gain' }],
    ['packets that are padded anyway', spaced(tiny), { benefit: 'none', limit: 'overhead' }],
    ['nothing', [], { benefit: 'none', limit: 'no_packets' }],
  ])('on %s', (_, frames, advice) => expect(adviceFor(analyze(frames))).toMatchObject(advice));

  test('the configuration is valid, even where the flags would not be', () => {
    const rohc = {
      ...{ mode: 'o', profiles: [1, 2], rtpPorts: [1, 2], nonRtpPorts: [2], idleTimeoutMs: 50 },
      ...{ dialect: 'rohc-lib', timerBasedJitterMs: 5, maxCid: 0, reorderRatio: 'half' },
    };
    const analysis = analyze(calls, { rohc, mtu: 576 });
    const configFor = (name) =>
      parseConfig(suggestedConfig(analysis, { bundling: true }, name), 'f').config;
    expect(configFor('#a"b')).toMatchObject({
      link: { interface: '#a"b', mtu: 576, bundle_ms: 10 },
      rohc: { mode: 'o', cid: 'large', max_cid: 0, rtp_ports: [1], non_rtp_ports: [2] },
    });
    expect(configFor('no: name').link.interface).toBe('eth0');
  });
});

describeNeeding([sharedFiles], 'real captures', () => {
  test.each(sharedCaptures())("%s has compress's totals, and flows that add up to them", (name) => {
    const frames = readFrames(sharedPath('captures', name));
    for (const rohc of frames.length < 500 ? [{}, { mode: 'r', profiles: 'v2' }] : [{}]) {
      const compression = new CaptureCompression(rohc);
      for (const frame of frames) compression.take(frame);
      const { packets, bytesIn, bytesOut, headerBytesIn, headerBytesOut } =
        compression.compressor.stats;
      const { total, flows } = analyze(frames, { rohc });
      expect(total).toMatchObject({ packets, bytesIn, bytesOut, headerBytesIn, headerBytesOut });
      expect(sum(flows, (flow) => flow.bytesOut)).toBe(bytesOut);
      const rounding = sum(flows, (flow) => flow.bundled.wireBytes) - total.bundled.wireBytes;
      expect(Math.abs(rounding)).toBeLessThanOrEqual(flows.length / 2);
    }
  });
});
