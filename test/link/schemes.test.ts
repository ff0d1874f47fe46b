import { describe, expect, test } from 'vitest';
import { Page } from '../../src/cli/status/page.ts';
import { formatStatus } from '../../src/cli/status/text.ts';
import { parseConfig } from '../../src/config/load.ts';
import { Diagnosis } from '../../src/daemon/status/diagnosis.ts';
import { SystemDrops } from '../../src/daemon/status/drops.ts';
import { reportInterfaces, reportPeers, reportTotals } from '../../src/daemon/status/status.ts';
import { Code } from '../../src/link/native/wire/control.ts';
import { ipv6, payload, udp } from '../support/packets.ts';
import { addressScheme } from './address-scheme.ts';
import { codeOf, datagram, KEY, linkSettings, mesh, pair, unsettledPair } from './segment.ts';

const OTHER = { scheme: addressScheme() };

describe('a scheme other than ROHC', () => {
  test.each(['ethernet', 'radio'])('is given the link addresses of %s', (carrier) => {
    const { segment, stations } = mesh(3, { ...OTHER, carrier });
    const [a, b] = stations;
    for (const to of [2, 255]) a.send(datagram(1, to));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered);
    expect(a.peer(2).counters).toMatchObject({ headerBytesIn: 20, headerBytesOut: 21 - 8 });
    expect(a.status.totals.headerBytesOut).toBe(21 - 8 + (21 - 4));
  });

  test('settles its own parameter, which status shows', () => {
    const { segment, a, b } = unsettledPair(OTHER, { b: { scheme: addressScheme(1) } });
    segment.run(1000);
    expect(b.sent.map(codeOf)).toContain(Code.ConfigureNak);
    for (const { sending, receiving } of [a.peer(), b.peer()]) {
      expect(sending).toMatchObject({ scheme: 'addresses', elided: 1 });
      expect(receiving).toEqual(sending);
    }
    a.reconfigure({ scheme: addressScheme(0) });
    segment.run(1000);
    expect(b.peer().sending.elided).toBe(0);
  });

  test("has its own reason for drops, and none of ROHC's", () => {
    const { a, b } = pair(OTHER);
    expect(b.status.totals.drops.bad_dispatch).toBe(0);
    expect(b.status.totals.drops).not.toHaveProperty('no_context');
    a.send(datagram(1, 2));
    b.receive(a.sent[0].with(14, 0x99));
    expect(b.drops).toEqual({ bad_dispatch: 1 });
  });
});

/** What the daemon would answer for this station. */
function daemonStatus(station) {
  const { config } = parseConfig(
    'link: { interface: eth0 }\npeers: [{ name: p2, mac: "02:00:00:00:00:02" }]',
    'rohc0.yaml',
  );
  const { nowMs } = station.segment;
  const settings = linkSettings(station.settings);
  const figures = {
    peers: reportPeers(station.status.peers, config, settings.medium, nowMs),
    totals: reportTotals(station.status.totals, new SystemDrops(() => {})),
  };
  const problems = new Diagnosis(0).examine(figures, nowMs);
  return { ...reportInterfaces(config, settings), ...figures, problems, uptimeMs: nowMs };
}

describe('two ends with no scheme in common', () => {
  describe.each([
    ['Ethernet', {}],
    ['Ethernet with a key and the guard', { key: KEY, guard: true }],
    ['UDP', { carrier: 'udp' }],
    ['a radio with the least MTU', { carrier: 'radio', mtu: 64 }],
  ])('on %s', (_, settings) => {
    test('both say so, once, and then only keep in touch', () => {
      const { segment, a, b } = unsettledPair(settings, { b: OTHER });
      segment.run(1000);
      const frames = a.sent.length + b.sent.length;
      segment.run(600_000);
      for (const end of [a, b]) {
        expect([end.peer().state, end.eventTypes]).toEqual(['incompatible', ['peer_incompatible']]);
        expect(end.drops).toEqual({});
      }
      expect(a.sent.length + b.sent.length - frames).toBeLessThanOrEqual(40);
    });

    test('exchange packets uncompressed', () => {
      const { segment, a, b } = pair(settings, { b: OTHER });
      a.send(datagram(1, 2, 20));
      b.send(ipv6({}, udp({}, payload(9))));
      segment.run(10);
      expect([b.delivered, a.delivered]).toEqual([a.offered, b.offered]);
      expect(a.peer().counters.sent).toMatchObject({ packets: 1, uncompressedPackets: 1 });
    });

    test("get each other's broadcasts, among others that agree", () => {
      const { segment, stations } = mesh(3, settings);
      const [a, b, c] = stations;
      c.start(OTHER);
      segment.settle();
      a.send(datagram(1, 255, 20));
      segment.run(10);
      c.send(datagram(3, 255, 20));
      segment.run(10);
      expect([a.delivered, c.delivered]).toEqual([c.offered, a.offered]);
      expect(b.delivered).toEqual([...a.offered, ...c.offered]);
    });

    test('compress once a reload has given them one', () => {
      const { segment, a, b } = pair(settings, { b: OTHER });
      a.reconfigure(OTHER);
      segment.settle();
      a.send(datagram(1, 2, 1000));
      segment.run(10);
      expect([a.peer().state, b.peer().state, b.delivered]).toEqual(['up', 'up', a.offered]);
      expect(a.peer().counters.sent.uncompressedPackets).toBe(0);
    });
  });

  test('count a packet that is too long for one frame', () => {
    const { segment, a, b } = pair({ mtu: 127 }, { b: OTHER });
    for (const length of [122, 123]) a.send(datagram(1, 2, length - 28));
    segment.run(10);
    expect(b.delivered).toEqual(a.offered.slice(0, 1));
    expect([a.drops, a.link.heldPackets]).toEqual([{ too_big: 1 }, 0]);
  });

  test("are an error in the daemon's diagnosis", () => {
    const { problems } = daemonStatus(pair({}, { b: OTHER }).a);
    expect(problems).toMatchObject([{ kind: 'peer_incompatible', severity: 'error', peer: 'p2' }]);
  });

  test('are explained by the text of status, which claims no mode for either direction', () => {
    const text = formatStatus(daemonStatus(pair({}, { b: OTHER }).a), new Page());
    expect(text).toContain('peer p2: incompatible');
    expect(text).toMatch(/error +peer p2 has no scheme in common .*\n +fix +.*link\.scheme/);
    expect(text).toMatch(/no scheme in common, MTU 1500/);
    expect(text).not.toMatch(/ mode|feedback/);
  });
});
