// A link's way in. A peer's frames come whole, lost or altered; with their checks mended, so that
// altered ones reach reassembly and the scheme. Nothing may throw or outgrow its slot, and until a
// frame is forged, all that is delivered must have been sent.
//
//   first record   MTU:2 radio:1 scheme:1 fixed:1 guard:1 bundles:1 three stations:1
//   each event     flags   time   bytes
import assert from 'node:assert/strict';
import { EthernetMedium } from '../../../src/carrier/ethernet/medium.ts';
import { DAEMON_OPTIONS } from '../../../src/codec/rohc/options.ts';
import { rohcScheme } from '../../../src/codec/rohc/scheme.ts';
import { Random } from '../../../src/lab/random.ts';
import { MemoryOutput } from '../../../src/link/core/output.ts';
import { DEFAULT_LINK_SETTINGS } from '../../../src/link/core/settings.ts';
import { NATIVE } from '../../../src/link/native/link.ts';
import { appendCheck, checkGuarded } from '../../../src/link/native/wire/checks.ts';
import { Fragmenter } from '../../../src/link/native/wire/fragments.ts';
import { ABSENT, Frame } from '../../../src/link/native/wire/frame.ts';
import { addressScheme } from '../../link/address-scheme.ts';
import { RadioMedium } from '../../link/media.ts';
import { ipv4, payload, u16, udp } from '../../support/packets.ts';
import { event, eventsOf, pooledCopy } from './channel.ts';

export const SCOPE = /^link\//;

/** What an event's bytes are. */
const KIND = 0x03;
const [PACKET, FRAME, UNIT, CONTROL_UNIT] = [0, 1, 2, 3];
/** The event's frame of this number is lost; none, for 0. */
const LOST_FRAME = 0x1c;
/** A packet is for everyone; a forged frame goes in a guard that holds. */
const IS_WIDE = 0x20;
/** The bytes come 8 times over. */
const IS_LONG = 0x40;
const RESTARTS = 0x80;

const SLOTS = 64;
const LONGEST_STEP_MS = 60_000;

const SAMPLE = event(PACKET | IS_LONG, payload(30));

export function* seeds(random, count = 60) {
  for (let i = 0; i < count; i++) {
    const options = Uint8Array.of(random.int32());
    const { payloads } = run([options, SAMPLE, SAMPLE], []);
    const events = Array.from({ length: random.between(4, 20) }, () => {
      const flags = random.int32() & (random.chance(0.1) ? 0xff : ~RESTARTS);
      if ((flags & KIND) === PACKET || random.chance(0.5)) {
        return event(flags & ~KIND, payload(random.between(0, 150)));
      }
      return event(flags & ~IS_LONG, payloads[random.between(0, payloads.length - 1)]);
    });
    yield [options, ...events];
  }
}

function open(options, n, random, nowMs) {
  const mtu = [64, 127, 160, 1500][options >> 6];
  const addressOf = (m) => Uint8Array.of(2, 0, 0, 0, 0, m).slice(options & 0x20 ? 4 : 0);
  const others = options & 1 ? [3 - n, 3] : [3 - n];
  const settings = {
    ...DEFAULT_LINK_SETTINGS,
    medium: new (options & 0x20 ? RadioMedium : EthernetMedium)(addressOf(n), mtu),
    scheme:
      options & 0x10 ? addressScheme() : rohcScheme({ rohc: { ...DAEMON_OPTIONS, maxCid: 2 } }),
    negotiate: !(options & 0x08),
    guard: (options & 0x04) !== 0,
    bundleMs: options & 0x02,
    peers: others.map((m) => ({
      name: `p${m}`,
      address: addressOf(m),
      routes: [{ address: Uint8Array.of(10, 0, 0, m), length: 32 }],
    })),
    addresses: [{ address: Uint8Array.of(10, 0, 0, n), length: 24 }],
  };
  const size = NATIVE.slotSize(settings);
  const [wire, tunnel] = [0, 1].map(() => new MemoryOutput(SLOTS, size));
  const randomBytes = (length) => Uint8Array.from({ length }, () => random.int32());
  const link = NATIVE.open(settings, { wire, tunnel, randomBytes }, nowMs);
  return { link, wire, tunnel, size, medium: settings.medium };
}

function take(output, longest) {
  const all = [];
  output.drain((bytes, start, end) => all.push(pooledCopy(bytes.subarray(start, end))));
  for (const { length } of all) assert.ok(length <= longest, 'an output is too long');
  return all;
}

function fragmentsOf(bytes, isControl, room) {
  const unit = Uint8Array.from([...bytes, 0, 0]);
  if (isControl && unit[2] <= bytes.length) appendCheck(unit, 0, unit[2]);
  const fragmenter = new Fragmenter(unit.length + 4);
  fragmenter.load(isControl ? 4 : 0, unit, 0, bytes.length);
  const [fragments, out] = [[], new Uint8Array(room)];
  while (!fragmenter.isDone) fragments.push(out.slice(0, fragmenter.take(out, 0, room)));
  return fragments;
}

/** `payloads`, if given, collects those of the first station's frames. */
export function run(records, payloads) {
  const [options = 0] = records[0] ?? [];
  const random = new Random(1);
  let a = open(options, 1, random, 0);
  const b = open(options, 2, random, 0);
  const { headroom, mtu } = a.medium;
  const sent = new Set();
  let [isHonest, nowMs, previousMs, framesToLoss, sequence] = [true, 0, 0, 0, 0];

  function arrive(frame, to) {
    if (to === b && --framesToLoss === 0) return;
    to.link.receive(frame, 0, frame.length, nowMs);
    for (const packet of take(to.tunnel, to.size)) {
      assert.ok(!isHonest || sent.has(packet.toString('latin1')), 'a packet is wrong');
    }
  }

  function exchange() {
    for (let turn = 0, isQuiet = false; !isQuiet; turn++) {
      assert.ok(turn < 100, 'the ends answer each other for ever');
      isQuiet = true;
      for (const from of [a, b]) {
        from.link.tick(nowMs);
        for (const frame of take(from.wire, isHonest ? headroom + mtu : from.size)) {
          if (from === a) payloads?.push(frame.subarray(headroom));
          arrive(frame, from === a ? b : a);
          isQuiet = false;
        }
      }
    }
  }

  function forge(body, isGuarded) {
    const guard = isGuarded ? [...u16(0xe000 | (sequence++ & 0xfff)), 0, 0, 0] : [];
    const frame = Uint8Array.from([...Array(headroom).fill(0), ...guard, ...body]);
    a.medium.writeHeader(frame, 0, b.medium.address, 0);
    const view = new Frame();
    view.parse(frame, headroom, frame.length, false);
    if (view.guardAt !== ABSENT) {
      const { guardSeed = 0 } = b.link.peers.all[0].channel?.receiver ?? {};
      const seed = view.groupEpoch === ABSENT ? guardSeed : view.groupEpoch;
      frame.set(u16(checkGuarded(seed, frame, view.guardAt, view.bodyEnd)), view.guardAt + 3);
    }
    isHonest = false;
    arrive(frame, b);
  }

  exchange();
  for (const { flags, nowMs: atMs, bytes: once } of eventsOf(records)) {
    nowMs += Math.min(LONGEST_STEP_MS, atMs - previousMs);
    previousMs = atMs;
    if (flags & RESTARTS) a = open(options, 1, random, nowMs);
    // The contexts of a fixed channel outlive a restart, and only a short CRC protects them.
    if (flags & RESTARTS && options & 0x08) isHonest = false;
    exchange();
    const bytes = Buffer.concat(Array(flags & IS_LONG ? 8 : 1).fill(once.subarray(0, 300)));
    const [kind, isWide] = [flags & KIND, (flags & IS_WIDE) !== 0];
    framesToLoss = (flags & LOST_FRAME) >> 2;
    if (kind === PACKET) {
      const ends = { source: [10, 0, 0, 1], destination: [10, 0, 0, isWide ? 255 : 2] };
      const packet = pooledCopy(ipv4(ends, udp({}, bytes)));
      sent.add(packet.toString('latin1'));
      a.link.send(packet, 0, packet.length, nowMs);
    } else if (kind === FRAME) {
      forge(bytes, isWide);
    } else {
      const fragments = fragmentsOf(bytes, kind === CONTROL_UNIT, 59);
      for (const fragment of fragments) forge(fragment, isWide && kind === UNIT);
    }
    exchange();
  }
  return { a, b, payloads };
}
