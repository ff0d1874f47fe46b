// What the engine's three targets share: options and time from the input, and guarded buffers.
//
//   first record   four octets of options
//   each event     flags   time   bytes
import assert from 'node:assert/strict';
import { CRC3, CRC7, CRC8 } from '../../../src/codec/rohc/encoding/crc.ts';

const FEW_PROFILES = [0x0002, 0x0006, 0x0101, 0x0104];

export function optionsOf([first = 0, second = 0, third = 0, fourth = 0]) {
  const segments = (third & 3) === 3;
  return {
    mode: ['u', 'o', 'r', 'r'][first & 3],
    profiles: ['v1', 'v2', 'v1', 'v2', 'v1', 'v2', 'v1', FEW_PROFILES][(first >> 2) & 7],
    cid: first & 0x20 ? 'large' : 'small',
    dialect: first >> 6 === 3 ? 'rohc-lib' : 'rfc',
    maxCid: [0, 1, 2][second & 7],
    rtpPorts: second & 0x08 ? [5001] : [],
    nonRtpPorts: second & 0x08 ? [] : [5003],
    staticIpId: (second & 0x10) !== 0,
    timerBasedJitterMs: second & 0x20 ? 0 : undefined,
    idleTimeoutMs: second >> 6 === 3 ? 500 : undefined,
    mrru: segments ? 60 + 8 * (third >> 2) : 0,
    mtu: segments ? 2 + (fourth >> 2) : undefined,
    reorderRatio:
      !segments && third & 4 ? ['quarter', 'half', 'three-quarters'][fourth & 3] : 'none',
  };
}

export const anyOptionsRecord = (random) => Uint8Array.from({ length: 4 }, () => random.int32());

export const event = (flags, bytes, time = 20) => Uint8Array.from([flags, time, ...bytes]);

/** Milliseconds up to 200; above that, pauses that double, up to several days. */
const stepMs = (time) => (time <= 200 ? time : Math.round(200 * 2 ** ((time - 200) / 2.5)));

export function* eventsOf(records) {
  let nowMs = 0;
  for (let i = 1; i < records.length; i++) {
    const record = records[i];
    nowMs += stepMs(record[1] ?? 0);
    yield { flags: record[0] ?? 0, nowMs, bytes: record.subarray(2) };
  }
}

/** Runs `action` while these CRCs come out as 0 whatever they cover, so that they stop nothing. */
export function withoutCrcs(action, crcs = [CRC3, CRC7, CRC8]) {
  const tables = crcs.map(({ table }) => table.slice());
  for (const { table } of crcs) table.fill(0);
  try {
    return action();
  } finally {
    crcs.forEach(({ table }, i) => table.set(tables[i]));
  }
}

/** Many times quicker than `slice`, which asks the system for memory. */
export const pooledCopy = (bytes) => Buffer.from(bytes);

const GUARD = 16;

/** One array with an input and an output slot, as the daemon has them, and a filling around both. */
export class Slots {
  bytes = new Uint8Array(1 << 16);
  start = GUARD;
  end = 0;
  outStart = 0;
  outEnd = 0;

  #filling;
  #input;

  constructor(filling) {
    this.#filling = filling;
  }

  load(input, room) {
    this.#input = input;
    this.end = this.start + input.length;
    this.outStart = this.end + GUARD;
    this.outEnd = this.outStart + room;
    this.bytes.fill(this.#filling, 0, this.outEnd + GUARD).set(input, this.start);
    return this;
  }

  /** A copy of the first `length` octets of the slot, once it is checked that nothing else changed. */
  result(length) {
    const { bytes, start, end, outStart, outEnd } = this;
    assert.ok(length >= 0 && outStart + length <= outEnd, 'the result is longer than its slot');
    const [filling, input] = [this.#filling, this.#input];
    let changed = 0;
    for (let i = 0; i < GUARD; i++) {
      changed |= (bytes[i] ^ filling) | (bytes[end + i] ^ filling) | (bytes[outEnd + i] ^ filling);
    }
    for (let at = start; at < end; at++) changed |= bytes[at] ^ input[at - start];
    assert.ok(changed === 0, 'a write went outside its slot');
    return pooledCopy(bytes.subarray(outStart, outStart + length));
  }
}
