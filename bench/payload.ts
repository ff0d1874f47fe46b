// The payload codec behind the real ROHC engine, both ways through captures, on virtual time.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CaptureClock } from '../dist/capture/frame.js';
import { capturedIpOf } from '../dist/capture/link-layer.js';
import { CaptureParser } from '../dist/capture/parser.js';
import { formatNumber } from '../dist/cli/format.js';
import {
  type CoderName,
  CpuBudget,
  MemoryPool,
  PayloadCodec,
  type SendSettings,
  Urgency,
} from '../dist/codec/payload/index.js';
import { Compressor, Decompressor } from '../dist/index.js';
import { FlowIdentity } from '../dist/lab/analysis/flow-identity.js';
import { Random } from '../dist/lab/random.js';
import { ipv4Checksum } from '../dist/packet/ip.js';
import { Packet, Reach } from '../dist/packet/packet.js';
import { atLeast, atMost, check, type Plan, printTable } from './report.ts';
import { cpuNs, formatSamples, interleave, median, ratios } from './samples.ts';

const SHARED = join(import.meta.dirname, '..', '..', 'shared');
const CODERS = ['deflate', 'learned'] as const;
const ROUND_TRIPS = [0, 100, 600];
const ROHC = { mode: 'r', cid: 'large', staticIpId: true } as const;

/** When feedback leaves by itself, as in the link. */
const RIDE_WAIT_MS = 250;
const GATHER_WAIT_MS = 20;
const RECENT_MS = 1000;
const MAX_PACKETS_WHILE_WAITING = 16;

export interface Sent {
  readonly bytes: Uint8Array;
  readonly atMs: number;
  readonly side: number;
}

export function readCapture(path: string): Sent[] {
  const [clock, packet, identity] = [
    new CaptureClock(),
    new Packet(Reach.Tunnels),
    new FlowIdentity(),
  ];
  return new CaptureParser().push(new Uint8Array(readFileSync(path))).flatMap((frame) => {
    const ip = capturedIpOf(frame);
    if (typeof ip === 'string' || ip.length > ip.bytes.length) return [];
    const { bytes, link } = ip;
    packet.parse(bytes, 0, bytes.length);
    identity.read(packet);
    const side = (link.heading || identity.heading) < 0 ? 1 : 0;
    return [{ bytes, atMs: clock.advanceTo(frame), side }];
  });
}

/** A frame is the codec's feedback, ROHC's, and a unit, of which the link would find the bounds. */
interface Frame {
  readonly atMs: number;
  readonly to: End;
  readonly feedback: Uint8Array;
  readonly rohcFeedback: Uint8Array;
  readonly unit?: Uint8Array;
  readonly packet?: Uint8Array;
}

const slot = new Uint8Array(1 << 17);
const restored = new Uint8Array(1 << 17);

class End {
  readonly compressor = new Compressor(ROHC);
  readonly decompressor = new Decompressor(ROHC);
  feedbackAtMs = Infinity;
  private lastSentMs = -Infinity;
  private packetsWhileWaiting = 0;

  constructor(readonly codec: PayloadCodec | undefined) {}

  send(nowMs: number, packet?: Uint8Array): Omit<Frame, 'atMs' | 'to'> {
    const feedback = slot.slice(0, this.codec?.takeFeedback(slot) ?? 0);
    const rohcFeedback = slot.slice(0, this.decompressor.takeFeedback(slot));
    this.feedbackAtMs = Infinity;
    this.packetsWhileWaiting = 0;
    if (!packet) return { feedback, rohcFeedback };
    this.lastSentMs = nowMs;
    const { headerBytesOut } = this.compressor.stats;
    const length = this.compressor.compress(packet, slot, nowMs);
    const headerLength = this.compressor.stats.headerBytesOut - headerBytesOut;
    const end = this.codec?.encoder!.encode(slot, 0, length, headerLength, nowMs, packet) ?? length;
    return { feedback, rohcFeedback, unit: slot.slice(0, end), packet };
  }

  receive({ atMs, feedback, rohcFeedback, unit, packet }: Frame): void {
    const { codec, decompressor } = this;
    codec?.receiveFeedback(feedback, atMs);
    this.compressor.receiveFeedback(rohcFeedback, atMs);
    if (unit && packet) {
      const rohc = codec ? slot.subarray(0, codec.decoder!.decode(unit, slot, atMs)) : unit;
      const length = decompressor.decompress(rohc, restored, atMs);
      check(
        Buffer.compare(restored.subarray(0, length), packet) === 0,
        'a packet was not restored',
      );
    }
    const urgency: number = Math.max(decompressor.feedbackUrgency, codec?.feedbackUrgency ?? 0);
    if (urgency === Urgency.None) return;
    const isDue =
      urgency === Urgency.Prompt || ++this.packetsWhileWaiting > MAX_PACKETS_WHILE_WAITING;
    const waitMs = atMs - this.lastSentMs < RECENT_MS ? RIDE_WAIT_MS : GATHER_WAIT_MS;
    this.feedbackAtMs = Math.min(this.feedbackAtMs, atMs + (isDue ? 0 : waitMs));
  }
}

export interface Replay {
  /** All that was sent both ways, over the IP bytes. */
  readonly share: number;
  /** Frames that held only feedback. */
  readonly feedbackFrames: number;
}

export function replay(
  traffic: readonly Sent[],
  roundTripMs: number,
  coder?: CoderName,
  histories: SendSettings['histories'] = 'hosts',
): Replay {
  const budget = new CpuBudget(1, () => 0);
  const ends = [1, 2].map((seed) => {
    const shared = { seed, pool: new MemoryPool(32 << 20), budget };
    return new End(
      coder && new PayloadCodec({ ...shared, send: { coder, histories }, receive: { coder } }),
    );
  });
  const inFlight: Frame[] = [];
  let [contentBytes, feedbackFrames] = [0, 0];

  function send(side: number, nowMs: number, packet?: Uint8Array): void {
    const frame = ends[side].send(nowMs, packet);
    contentBytes += frame.feedback.length + frame.rohcFeedback.length + (frame.unit?.length ?? 0);
    if (!packet) feedbackFrames++;
    inFlight.push({ ...frame, atMs: nowMs + roundTripMs / 2, to: ends[1 - side] });
  }
  function runUntil(untilMs: number): void {
    for (;;) {
      const times = [ends[0].feedbackAtMs, ends[1].feedbackAtMs, inFlight.at(0)?.atMs ?? Infinity];
      const nextMs = Math.min(...times);
      if (nextMs > untilMs) return;
      if (times[2] === nextMs) inFlight[0].to.receive(inFlight.shift()!);
      else send(times.indexOf(nextMs), nextMs);
    }
  }
  for (const { bytes, atMs, side } of traffic) {
    runUntil(atMs);
    send(side, atMs, bytes);
  }
  runUntil(Number.MAX_VALUE);
  return { share: contentBytes / octetsOf(traffic), feedbackFrames };
}

const octetsOf = (traffic: readonly Sent[]): number =>
  traffic.reduce((sum, { bytes }) => sum + bytes.length, 0);

export const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** The streams of the O2SC paper: bare headers, 50 a second, with no payload. */
export function o2scStreams(count: number): Record<string, Uint8Array[]> {
  const random = new Random(1);
  /** Returns a function that gives the same value for `low` to `high` calls, and then another. */
  const changing = (low: number, high: number, next: (last: number) => number): (() => number) => {
    let [left, value] = [0, 0];
    return () => {
      if (left-- === 0) [left, value] = [random.between(low, high) - 1, next(value)];
      return value;
    };
  };
  const stream = (length: number, varies = false): Uint8Array[] => {
    const marker = changing(5, 25, (last) => last ^ 0x80);
    const payloadType = changing(100, 200, () => random.between(0, 127));
    const step = changing(150, 300, () => random.between(80, 960));
    let ts = 0x1badcafe;
    return Array.from({ length: count }, (_, i) => {
      const bytes = Buffer.from(
        '45000000000040004011' +
          '0000c0a80001c0a80002' +
          '1388138a00000000' +
          '8008000000000000' +
          '5eed0001',
        'hex',
      );
      bytes.writeUInt16BE(length, 2);
      bytes.writeUInt16BE((1000 + i) & 0xffff, 4);
      bytes.writeUInt16BE(ipv4Checksum(bytes, 0), 10);
      bytes.writeUInt16BE(length - 20, 24);
      if (varies) bytes[29] = marker() | payloadType();
      bytes.writeUInt16BE((20000 + i) & 0xffff, 30);
      bytes.writeUInt32BE((ts += varies ? step() : 160), 32);
      return bytes.subarray(0, length);
    });
  };
  return { IPv4: stream(20), UDP: stream(28), RTP: stream(40), 'changing RTP': stream(40, true) };
}

/** What is saved of messages that no header codec has touched, counting tags and ACKs. */
export function savingOf(
  messages: readonly Uint8Array[],
  roundTripMs: number,
  coder: CoderName,
): number {
  const shared = { seed: 1, pool: new MemoryPool(32 << 20), budget: new CpuBudget(1, () => 0) };
  const sender = new PayloadCodec({ ...shared, send: { coder, histories: 'hosts' } });
  const receiver = new PayloadCodec({ ...shared, receive: { coder } });
  const acks: { atMs: number; bytes: Uint8Array }[] = [];
  messages.forEach((message, i) => {
    const nowMs = 20 * i;
    while (acks.length > 0 && acks[0].atMs <= nowMs)
      sender.receiveFeedback(acks.shift()!.bytes, nowMs);
    slot.set(message);
    const end = sender.encoder!.encode(slot, 0, message.length, 0, nowMs, new Uint8Array(0));
    const length = receiver.decoder!.decode(slot, restored, nowMs, 0, end);
    check(
      Buffer.compare(restored.subarray(0, length), message) === 0,
      'a message was not restored',
    );
    if (receiver.feedbackUrgency === Urgency.None) return;
    const bytes = slot.slice(0, receiver.takeFeedback(slot));
    acks.push({ atMs: nowMs + GATHER_WAIT_MS + roundTripMs, bytes });
  });
  const { bytesIn, bytesOut } = sender.encoder!.stats;
  return 1 - (bytesOut + receiver.stats.feedbackBytesOut) / bytesIn;
}

export function readFolder(folder: string): [string, Sent[]][] {
  const names = readdirSync(join(SHARED, folder)).filter((name) => name.includes('.pcap'));
  return names.map((name) => [name, readCapture(join(SHARED, folder, name))]);
}

function sizes(folder: string): number[] {
  const codecs = [undefined, ...CODERS];
  const files = readFolder(folder).map(([name, traffic]) => ({
    name,
    packets: traffic.length,
    shares: codecs.flatMap((coder) => ROUND_TRIPS.map((ms) => replay(traffic, ms, coder).share)),
  }));
  const means = files[0].shares.map((_, i) => geometricMean(files.map(({ shares }) => shares[i])));
  const cells = (shares: number[]): string[] => shares.map((share) => formatNumber(share, 3));
  printTable(`${folder}: content bytes over IP bytes, feedback included, by round trip in ms`, [
    ['', ...codecs.flatMap((coder) => ROUND_TRIPS.map((ms) => `${coder ?? 'none'} ${ms}`))],
    ...files.map(({ name, shares }) => [name, ...cells(shares)]),
    ['geometric mean', ...cells(means)],
  ]);
  const harms = files
    .filter(({ packets }) => packets >= 100)
    .flatMap(({ shares }) => shares.map((share, i) => share / shares[i % ROUND_TRIPS.length]));
  return [...means, Math.max(...harms)];
}

export async function payload({ quick }: Plan): Promise<void> {
  if (!existsSync(join(SHARED, 'telemetry'))) return console.log('\npayload: ../shared is missing');
  const [telemetry, others] = [sizes('telemetry'), sizes('captures')];
  const streams = Object.entries(o2scStreams(1000));
  const savings = streams.map(([, messages]) => 100 * savingOf(messages, 100, 'learned'));

  const captures = readFolder('telemetry').map(([, traffic]) => traffic);
  const all = captures.flat();
  const timeOf = (coder?: CoderName) => (): number =>
    cpuNs(() => captures.forEach((traffic) => replay(traffic, 100, coder))) / 1000 / all.length;
  const [without, ...totals] = await interleave(quick ? 3 : 9, [undefined, ...CODERS].map(timeOf));
  const times = totals.map((samples) => samples.map((us) => us - median(without)));
  const rateOf = (us: number): string =>
    formatNumber((8 * octetsOf(all)) / all.length / (us / 2), 1);

  printTable('The payload codec, at a round trip of 100 ms unless given', [
    ['telemetry, learned', ...atMost([telemetry[7]], 0.43, 3)],
    ['telemetry, learned, 600 ms', ...atMost([telemetry[8]], 0.48, 3)],
    ['telemetry, deflate', ...atMost([telemetry[4]], 0.52, 3)],
    ['Worst file over itself without', ...atMost([Math.max(telemetry[9], others[9])], 1.01, 3)],
    ...[undefined, ...CODERS].map((coder) => {
      const frames = captures.reduce((sum, one) => sum + replay(one, 100, coder).feedbackFrames, 0);
      const label = `${coder ?? 'none'}, frames of feedback alone for 100 packets`;
      return [label, formatNumber((100 * frames) / all.length, 1)];
    }),
    ...streams.map(([name], i) => [`O2SC ${name}, % saved`, formatNumber(savings[i], 1)]),
    ['O2SC mean', ...atLeast([savings.reduce((a, b) => a + b) / savings.length], 80, 1)],
    ...CODERS.flatMap((coder, i) => [
      [`${coder}, µs a packet at both ends`, formatSamples(times[i])],
      [`${coder}, Mbit/s of IP for a core at each end`, rateOf(median(times[i]))],
    ]),
    ['Time of learned over deflate', ...atMost(ratios(times[1], times[0]), 3)],
  ]);
}
