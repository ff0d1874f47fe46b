// Links on one segment, on virtual time.
import { expect } from 'vitest';
import { Channel } from '../../src/lab/channel.ts';
import { Random } from '../../src/lab/random.ts';
import { DAEMON_OPTIONS } from '../../src/codec/rohc/options.ts';
import { rohcScheme } from '../../src/codec/rohc/scheme.ts';
import { NATIVE } from '../../src/link/native/link.ts';
import { MemoryOutput } from '../../src/link/core/output.ts';
import { DEFAULT_LINK_SETTINGS } from '../../src/link/core/settings.ts';
import { Frame, FrameKind } from '../../src/link/native/wire/frame.ts';
import { parsePrefix } from '../../src/values/addresses.ts';
import { ipv4, payload, rtp, udp } from '../support/packets.ts';
import { sameBytes } from '../support/pair.ts';
import { MEDIA } from './media.ts';

export const KEY = Uint8Array.from(payload(32, 0));
export const WALL_CLOCK_MS = 1_800_000_000_000;
const SLOTS = 128;

// Comparing packets element by element would take most of the tests' time.
expect.addEqualityTesters([
  (a, b) => (a instanceof Uint8Array && b instanceof Uint8Array ? sameBytes(a, b) : undefined),
]);

// Station n has the MAC 02:00:00:00:00:0n and the address 10.0.0.n.
export const macOf = (n) => Uint8Array.of(2, 0, 0, 0, 0, n);
export const ipOf = (n) => [10, 0, 0, n];
export const prefixes = (...texts) => texts.map(parsePrefix);
export const peer = (n, ...routes) => ({
  name: `p${n}`,
  address: macOf(n),
  routes: prefixes(...routes),
});

export const datagram = (from, to, length = 64, fields = {}) =>
  ipv4({ source: ipOf(from), destination: ipOf(to), ...fields }, udp({}, payload(length)));

/** Packet `index` of a G.729 call. */
export function voice(from, to, index, { call = 0, tos = 0xb8 } = {}) {
  const ports = { sourcePort: 6000 + 2 * call, destinationPort: 7000 + 2 * call };
  const header = { sn: index, ts: 160 * index, ssrc: 0xcafe00 + 16 * from + call };
  const ip = { source: ipOf(from), destination: ipOf(to), id: index, tos };
  return ipv4(ip, udp(ports, rtp(header, payload(20, index))));
}

export const etherTypeOf = (frame) => (frame[12] << 8) | frame[13];
export const isOrdinary = (frame) => etherTypeOf(frame) >> 1 !== 0x8888 >> 1;

export function parse(bytes) {
  const frame = new Frame();
  frame.parse(bytes, 14, bytes.length, etherTypeOf(bytes) === 0x8888);
  return frame;
}

export const isControl = (frame) => !isOrdinary(frame) && parse(frame).kind === FrameKind.Control;
export const isRohc = (frame) => !isOrdinary(frame) && parse(frame).kind === FrameKind.Compressed;
export const codeOf = (frame) => (isControl(frame) ? frame[parse(frame).starts[0] + 3] : undefined);

/** What a test gets unless it says otherwise. variants.test.ts runs the tests with others. */
export const USUAL = { carrier: 'ethernet', longestMtu: Infinity, scheme: undefined, effort: 1 };
export const variant = { ...USUAL };

/** The tests name a carrier, its MAC and MTU, and ROHC's options, as a configuration does. */
export function linkSettings({
  carrier = variant.carrier,
  mac = macOf(0),
  mtu = 1500,
  rohc = DAEMON_OPTIONS,
  peers = [],
  ...settings
}) {
  const { create, addressOf } = MEDIA[carrier];
  return {
    ...DEFAULT_LINK_SETTINGS,
    medium: create(mac, Math.min(mtu, variant.longestMtu), settings),
    scheme: variant.scheme ?? rohcScheme({ rohc }),
    peers: peers.map((each) => ({ ...each, address: each.address && addressOf(each.address) })),
    ...settings,
  };
}

/** Lets a link on another medium be given MACs and Ethernet frames. */
function translateInput(link, { addressOf, fromEthernet }) {
  const [receive, setPeerAddress] = [link.receive.bind(link), link.setPeerAddress.bind(link)];
  link.setPeerAddress = (name, mac, nowMs) => setPeerAddress(name, addressOf(mac), nowMs);
  link.receive = (bytes, start, end, nowMs) => {
    const frame = fromEthernet(bytes.subarray(start, end));
    receive(frame, 0, frame.length, nowMs);
  };
}

class Station {
  /** Packets that came out of the tunnel or that the kernel took from ordinary frames. */
  delivered = [];
  /** Frames, before any padding. */
  sent = [];
  events = [];
  /** Packets given to the tunnel. */
  offered = [];
  /** Keeps the link's frames in its queue. */
  stalled = false;
  clockErrorMs = 0;

  constructor(segment, n, settings) {
    this.segment = segment;
    this.n = n;
    const addresses = prefixes(`10.0.0.${n}/24`);
    this.settings = {
      carrier: variant.carrier,
      mtu: 1500,
      mac: macOf(n),
      addresses,
      peers: [],
      ...settings,
    };
    this.start();
  }

  start(changes = {}) {
    const { segment } = this;
    this.settings = { ...this.settings, ...changes };
    const size = NATIVE.slotSize(linkSettings(this.settings));
    const arena = new Uint8Array(2 * SLOTS * size);
    this.wire = new MemoryOutput(SLOTS, size, arena);
    this.tunnel = new MemoryOutput(SLOTS, size, arena, SLOTS * size);
    const io = {
      wire: this.wire,
      tunnel: this.tunnel,
      randomBytes: (count) => Uint8Array.from({ length: count }, () => segment.random.int32()),
      wallClockMs: () => WALL_CLOCK_MS + segment.nowMs + this.clockErrorMs,
      onEvent: (event) => this.events.push(event),
    };
    this.link = NATIVE.open(linkSettings(this.settings), io, segment.nowMs);
    if (this.settings.carrier !== 'ethernet') translateInput(this.link, this.#translation);
    this.pump();
  }

  /** As by `kill -9`. */
  kill() {
    this.link = undefined;
  }

  stop() {
    this.call((link, nowMs) => link.close(nowMs));
    this.kill();
  }

  reconfigure(changes) {
    this.settings = { ...this.settings, ...changes };
    this.call((link, nowMs) => link.reconfigure(linkSettings(this.settings), nowMs));
  }

  send(packet) {
    if (this.segment.recording) this.offered.push(packet);
    this.call((link, nowMs) => link.send(packet, 0, packet.length, nowMs));
  }

  receive(frame) {
    if (!isOrdinary(frame)) this.call((link, nowMs) => link.receive(frame, 0, frame.length, nowMs));
    else if (this.link) this.deliver(frame.subarray(14));
  }

  call(action) {
    if (!this.link) return;
    action(this.link, this.segment.nowMs);
    this.pump();
  }

  pump() {
    this.link.tick(this.segment.nowMs);
    this.tunnel.drain((bytes, start, end) => this.deliver(bytes.subarray(start, end)));
    if (this.stalled) return;
    this.wire.drain((bytes, start, end) => {
      const frame = this.#translation.toEthernet(bytes.subarray(start, end), this.settings.mac);
      this.segment.transmit(this, frame);
    });
  }

  /** As the link has it. */
  get medium() {
    return linkSettings(this.settings).medium;
  }

  get #translation() {
    return MEDIA[this.settings.carrier];
  }

  deliver(packet) {
    this.delivered.push(Uint8Array.from(packet));
  }

  get status() {
    return this.link.status(this.segment.nowMs);
  }

  peer(n) {
    return this.status.peers.find(({ address }) => n === undefined || address?.at(-1) === n);
  }

  /** Only those that have happened. */
  get drops() {
    return Object.fromEntries(Object.entries(this.status.totals.drops).filter(([, n]) => n > 0));
  }

  get eventTypes() {
    return this.events.map(({ type }) => type).filter((type) => type !== 'drop');
  }

  /** Forgets what has been recorded. */
  clear() {
    this.delivered = [];
    this.sent = [];
    this.offered = [];
    this.events = [];
  }
}

export class Segment {
  nowMs = 0;
  stations = [];
  recording = true;
  /** A frame for which this returns true is lost. */
  loses = () => false;
  /** Called with each frame as it arrives. */
  onArrival = () => {};

  #paths = new Map();
  #routes = [];

  constructor({ seed = 1, delayMs = 1 } = {}) {
    this.seed = seed;
    this.delayMs = delayMs;
    this.random = new Random(seed);
  }

  add(n, settings) {
    const station = new Station(this, n, settings);
    this.stations.push(station);
    return station;
  }

  /** Gives the way from one station to another a channel model. Frames in flight still arrive. */
  impair(from, to, model) {
    const random = new Random(this.seed, 1 + this.#routes.length);
    const channel = new Channel({ delayMs: this.delayMs, ...model }, random);
    this.#routes.push({ channel, to });
    this.#paths.set(256 * from.n + to.n, channel);
    return channel;
  }

  transmit(from, frame) {
    if (this.recording) from.sent.push(frame);
    if (this.loses(frame, from)) return;
    // Real Ethernet pads, and not always with zeros. An ordinary frame's padding is the kernel's job.
    const pads = frame.length < 60 && from.settings.carrier === 'ethernet' && !isOrdinary(frame);
    const padded = pads ? Uint8Array.from({ length: 60 }, (_, at) => frame[at] ?? 0xa5) : frame;
    for (const to of this.stations) {
      if (to === from || !(frame[0] & 1 || frame[5] === to.n)) continue;
      const path = this.#paths.get(256 * from.n + to.n) ?? this.impair(from, to, {});
      path.send(padded, this.nowMs);
    }
  }

  run(durationMs) {
    const endMs = this.nowMs + durationMs;
    for (let atMs = this.#nextEventMs(); atMs <= endMs; atMs = this.#nextEventMs()) {
      this.nowMs = Math.max(this.nowMs, atMs);
      for (const { channel, to } of this.#routes) {
        for (let arrival; (arrival = channel.receive(this.nowMs));) {
          this.onArrival(arrival.bytes, to);
          to.receive(arrival.bytes);
        }
      }
      for (const station of this.stations) {
        if (station.link?.nextDeadlineMs <= this.nowMs) station.pump();
      }
    }
    this.nowMs = endMs;
  }

  /** Calls `step` with `from`, `from + 1` and so on below `to`, an interval apart. */
  repeat(from, to, step, intervalMs = 20) {
    for (let index = from; index < to; index++) {
      step(index);
      this.run(intervalMs);
    }
  }

  /** Lets negotiation finish, and starts recording afresh. */
  settle() {
    this.run(1000 + 20 * this.delayMs);
    for (const station of this.stations) station.clear();
  }

  #nextEventMs() {
    let atMs = Infinity;
    for (const { channel } of this.#routes) atMs = Math.min(atMs, channel.nextArrivalMs);
    for (const { link } of this.stations) atMs = Math.min(atMs, link?.nextDeadlineMs ?? Infinity);
    return atMs;
  }
}

/** Stations 1 and 2, each the other's lone peer. `b` holds what is different for the second. */
export function unsettledPair(settings = {}, { b: other = {}, ...world } = {}) {
  const segment = new Segment(world);
  const a = segment.add(1, { peers: [peer(2)], ...settings });
  const b = segment.add(2, { peers: [peer(1)], ...settings, ...other });
  return { segment, a, b };
}

export function pair(settings, world) {
  const stations = unsettledPair(settings, world);
  stations.segment.settle();
  return stations;
}

/** Stations 1 to `count`, each with a route to the address of every other. */
export function mesh(count, settings = {}, world = {}) {
  const segment = new Segment(world);
  const all = Array.from({ length: count }, (_, index) => index + 1);
  const peersOf = (n) => all.filter((m) => m !== n).map((m) => peer(m, `10.0.0.${m}/32`));
  const stations = all.map((n) => segment.add(n, { peers: peersOf(n), ...settings }));
  segment.settle();
  return { segment, stations };
}

const keyOf = (packet) => Buffer.from(packet).toString('latin1');

/** How many packets `to` delivered that `from` was never given, or delivered twice. */
export function wrongPackets(from, to) {
  const unseen = new Set(from.offered.map(keyOf));
  return to.delivered.filter((packet) => !unseen.delete(keyOf(packet))).length;
}

/** Counts the packets that reach `to` from now on, in a test where it gets no feedback. */
export function countArrivals(segment, to) {
  const arrived = { packets: 0 };
  segment.onArrival = (frame, station) => {
    if (station !== to || isControl(frame)) return;
    arrived.packets += isOrdinary(frame) ? 1 : parse(frame).count;
  };
  return arrived;
}

/** Fewer in a variant, which repeats every test. */
export const scaled = (count) => Math.ceil(count * variant.effort);
export const seeds = (count) => Array.from({ length: scaled(count) }, (_, index) => index + 1);
