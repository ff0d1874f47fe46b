// The status as Prometheus metrics. Their names are public. Every label has a closed set of values,
// or one that the configuration bounds: discovered peers and flows never become labels.
import type { PeerState, Traffic } from '../../link/core/status.ts';
import type { ClassStatus } from '../../queue/class-queue.ts';
import { SEVERITIES } from '../status/problems.ts';
import type { PeerReport, Status, Totals } from '../status/status.ts';

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [value: number, labels?: Labels];

const PEER_STATES: readonly PeerState[] = [
  'unresolved',
  'unanswered',
  'negotiating',
  'up',
  'silent',
  'incompatible',
  'fixed',
];

const TRAFFIC: readonly [name: string, field: keyof Traffic, help: string][] = [
  ['packets', 'packets', 'IP packets that were sent in a frame, or delivered.'],
  ['packet_bytes', 'packetBytes', 'The size of those packets, uncompressed.'],
  ['uncompressed_packets', 'uncompressedPackets', 'Packets that crossed as they were.'],
  ['frames', 'frames', 'Frames or datagrams on the link.'],
  ['wire_bytes', 'wireBytes', "The size of those frames, with the carrier's headers and padding."],
  ['feedback_bytes', 'feedbackBytes', 'ROHC feedback.'],
];

/** One scrape. The figures are the link's own, so nothing is kept from one to the next. */
class Scrape {
  text = '';

  /** In the text format 0.0.4. A name that ends in "_total" makes a counter. */
  add(name: string, help: string, samples: readonly Sample[]): void {
    if (samples.length === 0) return;
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    this.text += `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
    for (const [value, labels = {}] of samples)
      this.text += `${name}${formatLabels(labels)} ${value}\n`;
  }

  addTraffic(prefix: string, accounts: readonly (readonly [Totals, Labels])[]): void {
    for (const [name, field, help] of TRAFFIC) {
      const samples = accounts.flatMap(([{ sent, received }, labels]): Sample[] => [
        [sent[field], { ...labels, direction: 'sent' }],
        [received[field], { ...labels, direction: 'received' }],
      ]);
      this.add(`${prefix}_${name}_total`, help, samples);
    }
    const headers = accounts.flatMap(([totals, labels]): Sample[] => [
      [totals.headerBytesIn, { ...labels, stage: 'original' }],
      [totals.headerBytesOut, { ...labels, stage: 'compressed' }],
    ]);
    this.add(`${prefix}_header_bytes_total`, 'The headers that were compressed here.', headers);
  }
}

function formatLabels(labels: Labels): string {
  const escape = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  const pairs = Object.entries(labels).map(([key, value]) => `${key}="${escape(value)}"`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

export const CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

export function formatMetrics(status: Status): string {
  const scrape = new Scrape();
  addDaemon(scrape, status);
  addQueue(scrape, status);
  addListedPeers(scrape, status);
  addProcess(scrape);
  return scrape.text;
}

function addDaemon(scrape: Scrape, status: Status): void {
  const { version, tunnel, healthy, problems, peers, totals } = status;
  const problemCounts = Object.keys(SEVERITIES).map((kind): Sample => [
    problems.filter((problem) => problem.kind === kind).length,
    { kind },
  ]);
  const peerCounts = PEER_STATES.map((state): Sample => [
    peers.filter((peer) => peer.state === state).length,
    { state },
  ]);
  const drops = Object.entries(totals.drops).map(([reason, count]): Sample => [count, { reason }]);
  scrape.add('rohcd_info', 'Always 1.', [[1, { version, tunnel: tunnel.name }]]);
  scrape.add('rohcd_healthy', '1 unless there is a problem that is an error.', [[Number(healthy)]]);
  scrape.add('rohcd_problems', 'The present problems of each kind.', problemCounts);
  scrape.add('rohcd_peers', 'The listed and discovered peers in each state.', peerCounts);
  scrape.add('rohcd_drops_total', 'Packets and frames that were discarded.', drops);
  scrape.addTraffic('rohcd', [[totals, {}]]);
}

function addQueue(scrape: Scrape, { queue }: Status): void {
  const add = (name: string, help: string, valueOf: (each: ClassStatus) => number): void => {
    const samples = Object.entries(queue ?? {}).map(([key, each]): Sample => [
      valueOf(each),
      { class: key },
    ]);
    scrape.add(`rohcd_queue_${name}`, help, samples);
  };
  add('bytes', 'The size of the packets that wait.', ({ bytes }) => bytes);
  add('delay_seconds', 'The longest wait in the last 5 to 10 s.', ({ delayMs }) => delayMs / 1000);
  add('drops_total', 'Packets that the queue has dropped.', ({ drops }) => drops);
}

function addListedPeers(scrape: Scrape, { peers }: Status): void {
  const listed = peers.filter(({ discovered }) => !discovered);
  const add = (
    name: string,
    help: string,
    valueOf: (peer: PeerReport) => number | undefined,
  ): void => {
    const samples = listed.flatMap((peer): Sample[] => {
      const value = valueOf(peer);
      return value === undefined ? [] : [[value, { peer: peer.name }]];
    });
    scrape.add(`rohcd_peer_${name}`, help, samples);
  };
  add('up', '1 if the peer is up. Absent without negotiation.', ({ state }) =>
    state === 'fixed' ? undefined : Number(state === 'up'),
  );
  add(
    'last_heard_age_seconds',
    'The time since the last good frame.',
    ({ msSinceHeard }) => msSinceHeard && msSinceHeard / 1000,
  );
  add(
    'round_trip_seconds',
    'The smoothed round trip of control messages.',
    ({ roundTripMs }) => roundTripMs && roundTripMs / 1000,
  );
  add(
    'restarts_total',
    'How often the peer has come back as another process.',
    ({ restarts }) => restarts,
  );
  scrape.addTraffic(
    'rohcd_peer',
    listed.map((peer) => [peer, { peer: peer.name }]),
  );
}

function addProcess(scrape: Scrape): void {
  const { user, system } = process.cpuUsage();
  const startSeconds = Math.round(performance.timeOrigin / 1000);
  scrape.add('process_cpu_seconds_total', 'User and system time.', [[(user + system) / 1e6]]);
  scrape.add('process_resident_memory_bytes', 'Resident memory.', [[process.memoryUsage.rss()]]);
  scrape.add('process_start_time_seconds', 'The start, in Unix time.', [[startSeconds]]);
}
