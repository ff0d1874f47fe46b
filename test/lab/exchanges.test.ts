import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Agenda } from '../../src/lab/analysis/agenda.ts';
import { readFrames } from '../support/captures.ts';
import { describeNeeding, sharedFiles, sharedPath } from '../support/needs.ts';
import { ipv4, payload, rtp, udp } from '../support/packets.ts';
import { analyze, frameAt, savingsOf, tcp, times } from './analyze.ts';

const MASTER = [10, 0, 0, 1];

/** A packet between the master and a slave, which sends it if `isAnswer`. */
function between(slave, isAnswer, id, port, make) {
  const [addresses, ports] = [
    [MASTER, [10, 0, 1, slave]],
    [port, 502],
  ];
  const [source, destination] = isAnswer ? addresses.reverse() : addresses;
  return ipv4({ id, source, destination }, make(isAnswer ? ports.reverse() : ports));
}
const overUdp =
  (data) =>
  ([sourcePort, destinationPort]) =>
    udp({ sourcePort, destinationPort }, data);
const overTcp = (turn, isAnswer) => (ports) =>
  tcp({ ports, seq: 40 * turn, ack: 40 * (turn + isAnswer) }, payload(40));

const gainOf = (analysis) => savingsOf(analysis).bundled - savingsOf(analysis).unbundled;

describe('questions that wait for answers are not bundled', () => {
  const polling = (make, count = 400) => times(count, (i) => frameAt(0.5 * i, make(i >> 1, i & 1)));
  const data = overUdp(payload(40));

  test.each([
    ['over TCP', (n, isAnswer) => between(1, isAnswer, n, 4000, overTcp(n, isAnswer))],
    ['over UDP', (n, isAnswer) => between(1, isAnswer, n, 4000, data)],
    ['from a new port each', (n, isAnswer) => between(1, isAnswer, n, 4000 + n, data)],
    ['to one slave after another', (n, isAnswer) => between(n % 8, isAnswer, n, 4000, data)],
  ])('%s', (_, make) => {
    const analysis = analyze(polling(make));
    const { plainBytes, bundled } = analysis.total;
    const rohcBytes = plainBytes - bundled.headerBytesIn + bundled.headerBytesOut;
    // A bundle would have its own count and lengths.
    expect(bundled.contentBytes - bundled.feedbackBytes).toBe(rohcBytes);
    expect(analysis.answers).toBe(399);
  });

  test('however long they go on', () => {
    const long = overUdp(payload(1000));
    const [question, answer] = [0, 1].map((isAnswer) => between(1, isAnswer, 0, 4000, long));
    const { total } = analyze(
      polling((n, isAnswer) => (isAnswer ? answer : question).with(99, n), 8000),
    );
    expect(total.bundled.headerBytesIn).toBe(8000 * 28);
    expect(total.bundled.wireBytes).toBeGreaterThan(8000 * (1000 + 14));
  });

  test('and with a delay, their headers shrink as soon as without', () => {
    const frames = polling((n, isAnswer) => between(1, isAnswer, n, 4000, data));
    const [near, far] = [0, 300].map((delayMs) => analyze(frames, { delayMs }).total.unbundled);
    expect(far.headerBytesOut).toBeLessThan(1.1 * near.headerBytesOut);
  });
});

describe('packets that do not wait for each other are bundled', () => {
  test('the questions to ten slaves at once', () => {
    const frames = times(1000, (i) => {
      const [turn, isAnswer] = [Math.floor(i / 20), Math.floor(i / 10) & 1];
      return frameAt(0.1 * i, between(i % 10, isAnswer, turn, 4000, overTcp(turn, isAnswer)));
    });
    expect(gainOf(analyze(frames))).toBeGreaterThan(10);
  });

  test('TCP that sends ahead of what it acknowledges', () => {
    const ahead = (n) => (ports) => tcp({ ports, seq: 40 * n, ack: 40 * (n - 20) }, payload(40));
    const analysis = analyze(
      times(400, (i) => frameAt(i, between(1, i & 1, i >> 1, 4000, ahead(i >> 1)))),
    );
    expect([analysis.answers, gainOf(analysis) > 8]).toEqual([0, true]);
  });

  test('five calls both ways, also with a long delay', () => {
    const frames = times(2000, (i) => {
      const sn = Math.floor(i / 10);
      const voice = overUdp(rtp({ sn, ts: 160 * sn }, payload(40)));
      return frameAt(
        20 * sn + 0.3 * (i % 10),
        between(1, i & 1, sn, 4000 + ((i % 10) >> 1), voice),
      );
    });
    for (const delayMs of [0, 300]) expect(gainOf(analyze(frames, { delayMs }))).toBeGreaterThan(8);
  });
});

describeNeeding([sharedFiles], 'real polling', () => {
  test.each(['modbus.pcap', 'snmpwalk.pcap'])('%s gains nothing by bundles', (name) => {
    expect(gainOf(analyze(readFrames(sharedPath('telemetry', name))))).toBeLessThan(1);
  });
});

test('an agenda does things in the order of a stable sort by time', () => {
  const property = fc.property(fc.array(fc.nat(9), { maxLength: 50 }), (timesMs) => {
    const [agenda, done] = [new Agenda(), []];
    timesMs.forEach((atMs, index) => agenda.add(atMs, 1, () => done.push(index)));
    while (agenda.nextMs < Infinity) agenda.doNext();
    expect(done).toEqual([...timesMs.keys()].sort((a, b) => timesMs[a] - timesMs[b]));
  });
  fc.assert(property, { seed: 1 });
});
