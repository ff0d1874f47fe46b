// A call marked EF, and an unmarked ping, beside a download through a modem with a deep buffer.
import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { requestStatus } from '../../daemon/control/client.ts';
import { MIN_FRAME_LENGTH } from '../ethernet.ts';
import { type Host, LINK_INTERFACE, type Sections } from '../network/host.ts';
import { Lab } from '../network/lab.ts';
import { datagramsOf } from '../network/player.ts';
import { supervise } from '../network/supervise.ts';
import { waitUntil } from '../network/wait.ts';

export interface DownloadSetup {
  /** The modem's, each way. */
  readonly rateKbps: number;
  readonly seconds: number;
  /** Left out for ordinary IP. */
  readonly daemons?: (host: Host, other: Host) => Sections;
  /** Commands for `tc -batch` on both hosts. */
  readonly shaper?: readonly string[];
}

export interface Delays {
  readonly sent: number;
  /** Also those that had not arrived by the end. */
  readonly lost: number;
  /** Of those that arrived. */
  readonly medianMs?: number;
  readonly percentile99Ms?: number;
}

export interface DownloadResult {
  readonly call: Delays;
  /** There and back. */
  readonly ping: Delays;
  readonly tcpKbps: number;
}

const EF = 0xb8;
const PORT = { call: 7000, ping: 7002, download: 7004 };
const MODEM_BUFFER_MS = 10_000;
const PING_INTERVAL_MS = 500;
/** The download has this long to fill the queues, and the figures leave it out. */
const WARM_UP_MS = 3000;
const CALL_INTERVAL_MS = 20;
const RTP_SEQUENCE_AT = 2;

const clockMs = (): number => performance.timeOrigin + performance.now();

/** An EF class ahead of the rest, as a router without rohcd would have. */
export function htbShaper(rateKbps: number): string[] {
  const on = `dev ${LINK_INTERFACE}`;
  const [all, rest] = [rateKbps, rateKbps / 5].map((kbps) => `${Math.round(1000 * kbps)}bit`);
  const voice = `${Math.round(800 * rateKbps)}bit`;
  return [
    `qdisc add ${on} root handle 1: htb default 20`,
    `class add ${on} parent 1: classid 1:1 htb rate ${all} quantum 1514`,
    `class add ${on} parent 1:1 classid 1:10 htb rate ${voice} ceil ${all} prio 0 quantum 1514`,
    `class add ${on} parent 1:1 classid 1:20 htb rate ${rest} ceil ${all} prio 1 quantum 1514`,
    `filter add ${on} parent 1: protocol ip u32 match ip tos ${EF} 0xfc flowid 1:10`,
  ];
}

export function runDownload(setup: DownloadSetup, signal: AbortSignal): Promise<DownloadResult> {
  return supervise(
    signal,
    (stopped) => Lab.create({ signal: stopped }),
    async (lab, startDaemons, stopped) => {
      const [a, b] = lab.hosts;
      const { daemons, shaper, rateKbps } = setup;
      if (daemons) await startDaemons((host) => daemons(host, host === a ? b : a));
      if (daemons) await Promise.all(lab.hosts.map(awaitPeer));
      for (const [from, to] of [
        [a, b],
        [b, a],
      ]) {
        if (shaper) await from.run(['tc', '-batch', '-'], `${shaper.join('\n')}\n`);
        const modem = { rateKbps, queueMs: MODEM_BUFFER_MS, minFrameBytes: MIN_FRAME_LENGTH };
        await lab.bridge.setChannel(from, to, modem);
      }
      return measure(a, b, daemons ? 'tunnelAddress' : 'linkAddress', setup.seconds, stopped);
    },
  );
}

function awaitPeer({ namespace, controlSocket }: Host): Promise<unknown> {
  const isUp = async (): Promise<boolean> =>
    (await requestStatus(namespace.outsidePath(controlSocket))).peers[0].state === 'up';
  return waitUntil('the daemons to negotiate', isUp, 50);
}

async function measure(
  a: Host,
  b: Host,
  kind: 'tunnelAddress' | 'linkAddress',
  seconds: number,
  signal: AbortSignal,
): Promise<DownloadResult> {
  const [listener, echo, pinger] = await Promise.all([
    b.udpSocket(b[kind], PORT.call),
    b.udpSocket(b[kind], PORT.ping),
    a.udpSocket(a[kind], PORT.ping),
  ]);
  const heard = arrivalsAt(listener, RTP_SEQUENCE_AT);
  const answered = arrivalsAt(pinger, 0);
  echo.on('message', (payload, { address, port }) => echo.send(payload, port, address));

  let received = 0;
  const server = await b.listen(b[kind], PORT.download);
  server.on('connection', (socket: Socket) => {
    socket.on('error', () => {}).on('data', ({ length }: Buffer) => (received += length));
  });
  const client = await a.connect(b[kind], PORT.download);
  const chunk = Buffer.alloc(1 << 16);
  const fill = (): void => {
    while (client.writable && client.write(chunk));
  };
  client.on('error', () => {}).on('drain', fill);
  fill();

  const packets = (WARM_UP_MS + 1000 * seconds) / CALL_INTERVAL_MS;
  const speech = datagramsOf({ kind: 'g729', packets }, 1);
  const call = a.playMarked(b[kind], PORT.call, EF, speech);
  // If the lab closes first, the wait below reports why.
  call.catch(() => {});
  await sleep(WARM_UP_MS, undefined, { signal });
  const [startMs, receivedBefore] = [clockMs(), received];
  const pingsMs: number[] = [];
  while (clockMs() < startMs + 1000 * seconds) {
    const payload = Buffer.alloc(56);
    payload.writeUInt16BE(pingsMs.push(clockMs()) - 1);
    pinger.send(payload, PORT.ping, b[kind]);
    await sleep(PING_INTERVAL_MS, undefined, { signal });
  }
  const tcpKbps = (8 * (received - receivedBefore)) / (clockMs() - startMs);
  const spokenMs = await call;
  const sequenceOf = (index: number): number =>
    Buffer.from(speech[index].payload).readUInt16BE(RTP_SEQUENCE_AT);
  const hasAll = (): boolean => heard.size === packets && answered.size === pingsMs.length;
  for (const endMs = clockMs() + MODEM_BUFFER_MS; !hasAll() && clockMs() < endMs;) {
    await sleep(100, undefined, { signal });
  }
  const delays = spokenMs.map((atMs, index) => heard.get(sequenceOf(index))! - atMs);
  return {
    call: summarise(delays.slice(WARM_UP_MS / CALL_INTERVAL_MS)),
    ping: summarise(pingsMs.map((atMs, index) => answered.get(index)! - atMs)),
    tcpKbps,
  };
}

/** When each datagram came, by the 16-bit number at `numberAt`. */
function arrivalsAt(socket: UdpSocket, numberAt: number): Map<number, number> {
  const arrivals = new Map<number, number>();
  socket.on('message', (payload) => arrivals.set(payload.readUInt16BE(numberAt), clockMs()));
  return arrivals;
}

/** NaN stands for a packet that did not arrive. */
function summarise(delaysMs: readonly number[]): Delays {
  const sorted = delaysMs.filter((ms) => !Number.isNaN(ms)).sort((a, b) => a - b);
  const quantile = (share: number): number | undefined =>
    sorted.at(Math.ceil(share * sorted.length) - 1);
  const sent = delaysMs.length;
  return {
    sent,
    lost: sent - sorted.length,
    medianMs: quantile(0.5),
    percentile99Ms: quantile(0.99),
  };
}
