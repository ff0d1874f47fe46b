import { describe, expect, test } from 'vitest';
import { CrtpDecompressor } from '../../../src/codec/crtp/decompressor.ts';
import { Random } from '../../../src/lab/random.ts';
import { wanderingFlow } from '../rohc/v2/wandering.ts';
import { hex, ipv4, payload, udp } from '../../support/packets.ts';
import { runOverLink } from '../vj/lossy-link.ts';
import { range } from '../vj/pair.ts';
import { anyConnection, interleaved } from '../vj/traffic.ts';
import { call, CONTEXT_STATE, crtpPair, FULL, protocolsOf, RTP, sizesOf } from './support.ts';

const [LAZY, PROMPT] = [1, 2];
const call6 = (i) => call(i, { version: 6 });
const datagram = (id) => ipv4({ id }, udp({}, payload(4)));

/** A pair after ten packets, of which the next `lost` do not arrive. */
function afterLoss(options, packetAt, lost) {
  const pair = crtpPair(options);
  pair.sendRange(packetAt, 0, 10);
  pair.loseRange(packetAt, 10, 10 + lost);
  return pair;
}

const fateOf = (pair, packet) => pair.decompress(pair.compress(packet));

describe('CRTP', () => {
  test('does not guess an IP-ID: it asks for a full header', () => {
    const pair = afterLoss({ variant: 'crtp' }, call, 1);
    expect(fateOf(pair, call(11))).toBe('context_damaged');
    expect(pair.decompressor.feedbackUrgency).toBe(PROMPT);
    expect(pair.feedBack()).toBe('0101008a01');
    expect(protocolsOf(pair.sendRange(call, 12, 14))).toEqual([FULL, RTP]);
  });

  test('bridges a gap over IPv6, where the checksum covers all that changes', () => {
    const pair = afterLoss({ variant: 'crtp' }, call6, 5);
    expect(fateOf(pair, call6(15))).toEqual(call6(15));
  });

  test('does not take a link sequence that has come round again for the next one', () => {
    const pair = afterLoss({ variant: 'crtp' }, datagram, 14);
    const fates = range(24, 28).map((i) => fateOf(pair, datagram(i)));
    expect(fates).toEqual(Array(4).fill('context_damaged'));
  });

  test('sees a loss of 16 by the checksum, or else by the count that the link reports', () => {
    expect(fateOf(afterLoss({ variant: 'crtp' }, call, 16), call(26))).toBe('checksum_mismatch');
    for (const packetAt of [datagram, (i) => call(i, { checksum: 0 })]) {
      const pair = afterLoss({ variant: 'crtp' }, packetAt, 16);
      for (let i = 0; i < 16; i++) pair.decompressor.reportLoss();
      expect(fateOf(pair, packetAt(26))).toBe('context_damaged');
    }
  });
});

describe('ECRTP', () => {
  test.each([
    ['a talkspurt', (i) => ({ ts: 160 * i + 8000 })],
    ['a jump of the IP-ID', (i) => ({ id: 900 + i })],
    ['a new step of the IP-ID', (i) => ({ id: 7 * i })],
    ['a jump of the sequence number', (i) => ({ sn: i })],
    ['a new payload type', () => ({ payloadType: 0 })],
    ['new CSRCs', () => ({ csrcs: [1, 2] })],
    ['an extension', () => ({ extension: true })],
  ])('loses nothing more when N packets are lost anywhere around %s', (_, change) => {
    const packetAt = (i) => call(i, { checksum: 0, ...(i >= 12 && change(i)) });
    for (const first of range(10, 18)) {
      const pair = crtpPair();
      pair.sendRange(packetAt, 0, first);
      pair.loseRange(packetAt, first, first + 2);
      expect(pair.sendRange(packetAt, first + 2, 24).at(-1).protocol).toBe(RTP);
    }
  });

  test('bridges more than N only where the IP-ID needs no guess', () => {
    expect(fateOf(afterLoss({}, call, 3), call(13))).toBe('context_damaged');
    expect(fateOf(afterLoss({}, call6, 12), call6(22))).toEqual(call6(22));
    expect(fateOf(afterLoss({ absolute: 'ip-id' }, call, 12), call(22))).toEqual(call(22));
    expect(fateOf(afterLoss({ absolute: 'all' }, call, 999), call(1009))).toEqual(call(1009));
    expect(fateOf(afterLoss({}, datagram, 16), datagram(26))).toEqual(datagram(26));
  });

  test('does not guess the order of CSRCs across more than N', () => {
    const packetAt = (i) => call(i, { version: 6, csrcs: i < 10 ? [1, 2] : [2, 1] });
    expect(fateOf(afterLoss({}, packetAt, 3), packetAt(13))).toBe('context_damaged');
  });

  test.each([
    [[0, 1, 2, 3, 4], 4],
    [[0, 4], 4],
    [[4, 0], 4],
    [[1, 2, 3], 2],
  ])('learns from the full headers %j of five that N is %i', (arriving, n) => {
    const fateAfter = (lost) => {
      const pair = crtpPair({ n: 4 });
      const frames = pair.loseRange(call, 0, 5);
      for (const i of arriving) pair.decompress(frames[i]);
      pair.sendRange(call, 5, 15);
      pair.loseRange(call, 15, 15 + lost);
      return fateOf(pair, call(15 + lost));
    };
    expect([fateAfter(n), fateAfter(n + 1)]).toEqual([call(15 + n), 'context_damaged']);
  });

  test.each(range(1, 17))('restores any packet that comes %i places late', (places) => {
    const packetAt = (i) => call(i, i >= 12 ? { ts: 160 * i + 8000, id: 900 + i } : {});
    for (const late of range(1, 17)) {
      const pair = crtpPair({ n: 3 });
      pair.sendRange(packetAt, 0, late);
      const frame = pair.compress(packetAt(late));
      pair.sendRange(packetAt, late + 1, late + 1 + places);
      expect(pair.decompress(frame)).toEqual(packetAt(late));
      pair.sendRange(packetAt, late + 1 + places, 40);
    }
  });

  test('repeats more as the gaps grow, before any packet is dropped, and less after calm', () => {
    const pair = crtpPair();
    let next = 0;
    const fullHeadersAfter = (lost) => {
      pair.loseRange(call, next, (next += lost));
      pair.send(call(next++));
      expect(pair.decompressor.feedbackUrgency).toBe(LAZY);
      pair.feedBack();
      const frames = pair.sendRange(call, next, (next += 60));
      return [frames.filter(({ protocol }) => protocol === FULL).length, sizesOf(frames).at(-1)];
    };
    pair.sendRange(call, next, (next += 10));
    expect([1, 3, 5].map(fullHeadersAfter)).toEqual([
      [6, 4],
      [10, 4],
      [15, 7],
    ]);

    pair.loseRange(call, next, (next += 40));
    expect(fateOf(pair, call(next++))).toBe('checksum_mismatch');
    pair.feedBack();
    expect(sizesOf(pair.sendRange(call, next, (next += 60))).at(-1)).toBe(13);
    pair.nowMs += 240_000;
    expect(sizesOf(pair.sendRange(call, next, (next += 60))).at(-1)).toBe(4);
    expect(pair.compressor.n).toBe(2);
  });

  test('answers a report that crossed its full headers only if it keeps coming', () => {
    const pair = afterLoss({ n: 2 }, call, 3);
    fateOf(pair, call(13));
    const report = hex(pair.feedBack());
    pair.loseRange(call, 14, 20);
    pair.compressor.receiveFeedback(report, pair.nowMs);
    expect(pair.compress(call(20)).protocol).toBe(RTP);
    pair.compressor.receiveFeedback(report, (pair.nowMs += 500));
    expect(pair.send(call(21)).protocol).toBe(FULL);
  });
});

describe('CONTEXT_STATE', () => {
  /** The times and packets of feedback, while each millisecond brings a frame without a context. */
  function reportsFor(options, cidAt) {
    const decompressor = new CrtpDecompressor({ nonTcpSpace: 65535, ...options });
    const out = new Uint8Array(1500);
    return range(0, 3000).flatMap((nowMs) => {
      decompressor.decompress(
        0x2069,
        Uint8Array.of(cidAt(nowMs) >> 8, cidAt(nowMs), 0),
        out,
        nowMs,
      );
      const length = decompressor.takeFeedback(out);
      return length > 0 ? [{ nowMs, bytes: out.slice(0, length) }] : [];
    });
  }

  test('is repeated ever more slowly for one context', () => {
    const times = reportsFor({}, () => 1).map(({ nowMs }) => nowMs);
    expect(times).toEqual([0, 50, 150, 350, 750, 1550, 2550]);
  });

  test('has one rate for the whole link, and gathers contexts', () => {
    const reports = reportsFor({ feedbackIntervalMs: 100 }, (nowMs) => 256 + nowMs);
    expect(reports).toHaveLength(4 + 29);
    expect(reports[0].bytes).toEqual(hex('02 01 0100 80 00'));
    expect([reports.at(-1).bytes[1], reports.at(-1).bytes.length]).toEqual([100, 402]);
  });

  test('is not sent on a one-way link', () => {
    expect(reportsFor({ oneWay: true }, () => 1)).toEqual([]);
  });

  test('waits for an output with room for a block', () => {
    const pair = afterLoss({}, call, 3);
    fateOf(pair, call(13));
    expect(pair.decompressor.takeFeedback(new Uint8Array(4))).toBe(0);
    expect(pair.decompressor.takeFeedback(new Uint8Array(5))).toBe(5);
  });

  test('goes to the paired compressor, which counts what is damaged', () => {
    const pair = afterLoss({}, call, 0);
    const { compressor } = pair;
    pair.decompressor = new CrtpDecompressor({}, compressor);
    for (const text of ['01 02 00 80 01', '04 00', '01 02 09 80 01 00 80 01']) {
      expect(pair.decompress({ protocol: CONTEXT_STATE, bytes: hex(text) })).toBeUndefined();
    }
    expect(compressor.stats).toMatchObject({ feedbackReceived: 1, feedbackRejected: 2 });
    expect(pair.send(call(10)).protocol).toBe(FULL);
  });
});

describe('flows in which every field wanders', () => {
  function run(options, model, withTcp) {
    const totals = range(1, 21).map((seed) => {
      const random = new Random(seed);
      const flows = [
        wanderingFlow(random),
        withTcp ? anyConnection(random) : wanderingFlow(random),
      ];
      const pair = crtpPair({ ...options, nonTcpSpace: seed % 2 ? 15 : 1 });
      return runOverLink(pair, interleaved(random, flows, 300), { delayMs: 50, ...model }, seed);
    });
    const sum = (name) => totals.reduce((total, counts) => total + counts[name], 0);
    return { undelivered: sum('undelivered'), wrong: sum('wrong') };
  }

  test.each(['ecrtp', 'crtp', 'iphc'])(
    'all arrive under %s, and loss makes none wrong',
    (variant) => {
      expect(run({ variant }, {}, true)).toEqual({ undelivered: 0, wrong: 0 });
      expect(run({ variant }, { loss: 0.1 }, true).wrong).toBe(0);
    },
  );

  test.each([
    { burstLoss: 0.2, burstLength: 16 },
    { loss: 0.1, late: 0.2, duplicate: 0.05 },
  ])('are never wrong under ECRTP with %o, TCP aside', (model) =>
    expect(run({}, model, false).wrong).toBe(0),
  );
});
