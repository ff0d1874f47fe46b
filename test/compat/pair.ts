// Two links in memory, each of either build, on virtual time.
import { EthernetMedium } from '../../src/carrier/ethernet/medium.ts';
import { UdpMedium } from '../../src/carrier/udp/medium.ts';
import { DAEMON_OPTIONS } from '../../src/codec/rohc/options.ts';
import { rohcScheme } from '../../src/codec/rohc/scheme.ts';
import { Random } from '../../src/lab/random.ts';
import { MemoryOutput } from '../../src/link/core/output.ts';
import { DEFAULT_LINK_SETTINGS } from '../../src/link/core/settings.ts';
import { NATIVE } from '../../src/link/native/link.ts';
import { MIN_ETHERNET_PAYLOAD, ETHERNET_HEADER_LENGTH } from '../../src/packet/ethernet.ts';
import { toHex, u16 } from '../support/packets.ts';
import { release } from './builds.ts';

const SLOTS = 256;
const DELAY_MS = 15;
const INTERVAL_MS = 4;
const SETTLE_MS = 5000;
const MIN_FRAME = ETHERNET_HEADER_LENGTH + MIN_ETHERNET_PAYLOAD;

const macOf = (index) => Uint8Array.of(2, 0, 0, 0, 0, index + 1);

// Each build is given settings in its own form. `udpHeader` precedes a datagram in its slots.

function todaysLink(index, { carrier, mtu = 1500, rohc, ...rest }) {
  const isUdp = carrier === 'udp';
  const medium = isUdp ? new UdpMedium(mtu) : new EthernetMedium(macOf(index), mtu);
  const address = isUdp ? new Uint8Array(medium.addressLength).fill(1) : macOf(1 - index);
  const scheme = rohcScheme({ rohc: { ...DAEMON_OPTIONS, ...rohc } });
  const peers = [{ name: 'peer', address, routes: [] }];
  const settings = { ...DEFAULT_LINK_SETTINGS, ...rest, medium, scheme, peers };
  return {
    udpHeader: isUdp && address,
    slotSize: NATIVE.slotSize(settings),
    open: (io, nowMs) => NATIVE.open(settings, io, nowMs),
  };
}

async function releasedLink(index, given) {
  const [{ Link }, { ROHC }, { slotSize }, { DEFAULT_LINK_SETTINGS: defaults }] = await Promise.all(
    ['link', 'rohc', 'sizes', 'settings'].map((name) => release.load(`link/${name}.js`)),
  );
  const [mac, peerMac] = [macOf(index), macOf(1 - index)];
  const rohc = { ...defaults.rohc, ...given.rohc };
  const peers = [{ name: 'peer', mac: peerMac, routes: [] }];
  const settings = { ...defaults, ...given, rohc, mac, peers };
  const header = Uint8Array.of(...mac, ...peerMac, ...u16(defaults.controlEtherType));
  return {
    udpHeader: given.carrier === 'udp' && header,
    slotSize: slotSize(settings),
    open: (io, nowMs) => new Link(settings, { ...io, scheme: ROHC }, nowMs),
  };
}

export class Pair {
  nowMs = 0;
  /** Each has its `link`, and the packets that it has `delivered`, in hex. */
  ends = [];
  /** Those of both ends, as they were on the wire. */
  frames = [];
  /** Called for each frame. */
  loses = () => false;
  random = new Random(1);
  #inFlight = [];

  /** Resolves to a pair that has negotiated. The second end's settings may differ. */
  static async open(builds, settings, secondSettings = settings) {
    const pair = new Pair();
    await pair.start(0, builds[0], settings);
    await pair.start(1, builds[1], secondSettings);
    pair.run(SETTLE_MS);
    return pair;
  }

  /** Any end that was there goes without a word. */
  async start(index, build, settings) {
    const linkOf = build === release ? releasedLink : todaysLink;
    const { udpHeader, slotSize, open } = await linkOf(index, { tunnelMtu: 1500, ...settings });
    const outputs = {
      wire: new MemoryOutput(SLOTS, slotSize),
      tunnel: new MemoryOutput(SLOTS, slotSize),
    };
    const io = {
      ...outputs,
      randomBytes: (length) => Uint8Array.from({ length }, () => this.random.int32()),
      wallClockMs: () => Date.UTC(2027, 0) + this.nowMs,
    };
    this.ends[index] = { ...outputs, udpHeader, link: open(io, this.nowMs), delivered: [] };
  }

  /** Has each end send its packets, side by side. Returns what arrived of either's, in hex. */
  exchange(...packetsOfEnds) {
    for (const end of this.ends) end.delivered = [];
    for (let at = 0; packetsOfEnds.some((packets) => at < packets.length); at++) {
      packetsOfEnds.forEach(({ [at]: packet }, index) => {
        if (packet) this.ends[index].link.send(packet, 0, packet.length, this.nowMs);
        this.#pump(index);
      });
      this.run(INTERVAL_MS);
    }
    this.run(SETTLE_MS);
    return this.ends.map(({ delivered }) => delivered).reverse();
  }

  run(durationMs) {
    const endMs = this.nowMs + durationMs;
    for (let atMs; (atMs = this.#nextEventMs) <= endMs;) {
      this.nowMs = Math.max(this.nowMs, atMs);
      if (this.#inFlight[0]?.atMs <= this.nowMs) this.#receive(this.#inFlight.shift());
      for (const index of this.ends.keys()) this.#pump(index);
    }
    this.nowMs = endMs;
  }

  get statuses() {
    return this.ends.map(({ link }) => link.status(this.nowMs));
  }

  get #nextEventMs() {
    const deadlines = this.ends.map(({ link }) => link.nextDeadlineMs);
    return Math.min(this.#inFlight[0]?.atMs ?? Infinity, ...deadlines);
  }

  #receive({ to, frame }) {
    const { link, udpHeader } = this.ends[to];
    const slot = udpHeader ? Buffer.concat([udpHeader, frame]) : frame;
    link.receive(slot, 0, slot.length, this.nowMs);
  }

  #pump(index) {
    const { link, wire, tunnel, udpHeader, delivered } = this.ends[index];
    link.tick(this.nowMs);
    tunnel.drain((bytes, start, end) => delivered.push(toHex(bytes.subarray(start, end))));
    wire.drain((bytes, start, end) => {
      const frame = udpHeader
        ? bytes.slice(start + udpHeader.length, end)
        : Buffer.concat([bytes.subarray(start, end)], Math.max(MIN_FRAME, end - start));
      this.frames.push(frame);
      if (!this.loses()) this.#inFlight.push({ atMs: this.nowMs + DELAY_MS, to: 1 - index, frame });
    });
  }
}
