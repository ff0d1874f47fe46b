// The link's CPU time for each packet, with the same flows going to one peer or to a hundred.
import { randomBytes } from 'node:crypto';
import { formatNumber } from '../../dist/cli/format.js';
import { EthernetMedium } from '../../dist/carrier/ethernet/medium.js';
import { DAEMON_OPTIONS } from '../../dist/codec/rohc/options.js';
import { rohcScheme } from '../../dist/codec/rohc/scheme.js';
import type { Link } from '../../dist/link/core/protocol.js';
import { NATIVE } from '../../dist/link/native/link.js';
import { MemoryOutput } from '../../dist/link/core/output.js';
import { DEFAULT_LINK_SETTINGS, type LinkSettings } from '../../dist/link/core/settings.js';
import { SOURCE_MAC_OFFSET } from '../../dist/packet/ethernet.js';
import { readU16, writeU16 } from '../../dist/packet/bytes.js';
import { Ipv4, Udp } from '../../dist/packet/headers.js';
import { ipv4Checksum } from '../../dist/packet/ip.js';
import { atMost, check, type Plan, printTable } from '../report.ts';
import { cpuNs, formatSamples, interleave, ratios } from '../samples.ts';
import { allocatedBytes } from './heap.ts';
import type { Meter } from './ours.ts';
import { layEndToEnd, steadyWorkload, TRAFFIC, type Workload } from './workload.ts';

const FLOWS = 100;
const BATCH = 32;
const SLOTS = 256;
/** The octet in which the MACs differ. The hub's is 0. */
const STATION_OCTET = 5;

const macOf = (station: number): Uint8Array => Uint8Array.of(2, 0, 0, 0, 0, station);
const addressOf = (station: number): Uint8Array => Uint8Array.of(10, 0, 0, station);

/** Gives each flow a station's address at both ends, so that it may also come back from there. */
function readdress(packet: Uint8Array): Uint8Array {
  const address = addressOf(1 + ((readU16(packet, Ipv4.Size + Udp.SourcePort) >> 1) % FLOWS));
  packet.set([...address, ...address], Ipv4.Source);
  writeU16(packet, Ipv4.Checksum, ipv4Checksum(packet, 0));
  writeU16(packet, Ipv4.Size + Udp.Checksum, 0);
  return packet;
}

function settingsFor(peerCount: number): LinkSettings {
  const peers = Array.from({ length: peerCount }, (_, index) => ({
    name: `peer${index}`,
    address: macOf(1 + index),
    routes: Array.from({ length: FLOWS / peerCount }, (_, route) => ({
      address: addressOf(1 + index + route),
      length: 32,
    })),
  }));
  const medium = new EthernetMedium(macOf(0));
  const scheme = rohcScheme({ rohc: DAEMON_OPTIONS });
  return { ...DEFAULT_LINK_SETTINGS, negotiate: false, medium, scheme, peers };
}

/** A hub whose frames come straight back as if from the peer, so that it works both ways. */
class Hub {
  private readonly wire: MemoryOutput;
  private readonly tunnel: MemoryOutput;
  private readonly link: Link;
  private nowMs = 0;
  private deliveredBytes = 0;

  /** As in the daemon, the packets lie in one arena with the slots: they start at `packetsAt`. */
  constructor(
    peerCount: number,
    private readonly workload: Workload,
    private readonly arena: Uint8Array,
    private readonly packetsAt: number,
  ) {
    const size = packetsAt / SLOTS / 2;
    this.wire = new MemoryOutput(SLOTS, size, arena);
    this.tunnel = new MemoryOutput(SLOTS, size, arena, SLOTS * size);
    const { wire, tunnel } = this;
    const io = { wire, tunnel, randomBytes, wallClockMs: Date.now };
    this.link = NATIVE.open(settingsFor(peerCount), io, 0);
  }

  run(meter: Meter): number {
    const { packets, firstTimed } = this.workload;
    this.sendRange(0, firstTimed);
    const used = meter(() => this.sendRange(firstTimed, packets.length));
    check(this.deliveredBytes === this.arena.length - this.packetsAt, 'the link lost packets');
    return used / (packets.length - firstTimed);
  }

  private sendRange(from: number, to: number): void {
    const { packets, timesMs } = this.workload;
    const { length } = packets[0];
    for (let index = from; index < to; index++) {
      const start = this.packetsAt + index * length;
      this.link.send(this.arena, start, start + length, (this.nowMs = timesMs[index]));
      if (index % BATCH === BATCH - 1) this.finishBatch();
    }
    this.finishBatch();
  }

  private finishBatch(): void {
    this.link.tick(this.nowMs);
    this.wire.drain(this.reflect);
    this.tunnel.drain(this.deliver);
  }

  private readonly reflect = (bytes: Uint8Array, start: number, end: number): void => {
    bytes[start + SOURCE_MAC_OFFSET + STATION_OCTET] = bytes[start + STATION_OCTET];
    bytes[start + STATION_OCTET] = 0;
    this.link.receive(bytes, start, end, this.nowMs);
  };

  private readonly deliver = (_: Uint8Array, start: number, end: number): void => {
    this.deliveredBytes += end - start;
  };
}

export async function manyPeers({ quick }: Plan): Promise<void> {
  const workload = steadyWorkload(TRAFFIC[0], FLOWS, 50_000);
  const slots = new Uint8Array(2 * SLOTS * NATIVE.slotSize(settingsFor(1)));
  const arena = new Uint8Array(layEndToEnd([slots, ...workload.packets.map(readdress)])[0].buffer);
  const runs = [1, 100].map(
    (peers) =>
      (meter: Meter = cpuNs) =>
        new Hub(peers, workload, arena, slots.length).run(meter),
  );
  await interleave(3, runs);
  const [one, hundred] = await interleave(quick ? 5 : 15, runs);
  printTable('Link and engine, out and in, in mode r: ns of CPU for each packet', [
    ['', '1 peer', '100 peers', 'bytes allocated', 'ratio', 'target'],
    [
      `IPv4/UDP, ${FLOWS} flows`,
      formatSamples(one),
      formatSamples(hundred),
      runs.map((run) => formatNumber(run(allocatedBytes), 1)).join(' / '),
      ...atMost(ratios(hundred, one), 1.5),
    ],
  ]);
}
