import { copyBytes, readU16 } from '../packet/bytes.ts';
import { Cargo } from './backlog.ts';
import { RESERVED_SLOTS } from './channel/framer.ts';
import { Discovery } from './discovery.ts';
import { Peers } from './peers.ts';
import { EVERYONE } from './routing.ts';
import type { LinkSettings } from './settings.ts';
import { MIN_LINK_MTU, mrruOf, slotSize } from './sizes.ts';
import { Account, Station, type Surroundings } from './station.ts';
import { type ChannelFlows, Counters, type LinkStatus } from './status.ts';
import { isHeaderImplied } from './tap.ts';
import {
  BROADCAST_MAC,
  ETHER_TYPE_OFFSET,
  ETHERNET_HEADER_LENGTH,
  KnownMac,
  MAC_LENGTH,
  SOURCE_MAC_OFFSET,
} from './wire/ethernet.ts';
import { FirstOctet } from './wire/format.ts';
import { Frame } from './wire/frame.ts';

const STRANGER_EVENT_INTERVAL_MS = 1000;
const EVERY_STATION = new KnownMac(BROADCAST_MAC);

/**
 * One end of a link, without I/O or a clock. Any call may queue output and move `nextDeadlineMs`.
 * The bytes given to a call are only read, and only during it. `nowMs` must never go back.
 */
export class Link {
  private readonly station: Station;
  /** For all that is no present peer's. */
  private readonly account: Account;
  private peers: Peers;
  private discovery: Discovery;
  private readonly frame = new Frame();
  private longestPayload: number;
  private ownMac: KnownMac;
  private strangerReportedMs = -Infinity;

  constructor(settings: LinkSettings, surroundings: Surroundings, nowMs: number) {
    checkSettings(settings);
    this.station = new Station(settings, surroundings, nowMs);
    this.account = new Account(this.station);
    this.peers = new Peers(this.station, this.account);
    this.discovery = new Discovery(this.station, this.account, this.peers);
    this.longestPayload = longestPayloadOf(settings);
    this.ownMac = new KnownMac(settings.mac);
  }

  /** Takes a packet from the tunnel; in TAP mode, an Ethernet frame. */
  send(bytes: Uint8Array, start: number, end: number, nowMs: number): void {
    const { station, peers } = this;
    station.nowMs = nowMs;
    if (station.settings.tunnelMode === 'tap') return this.sendTapFrame(bytes, start, end);
    if (start >= end) return this.account.drop('not_ip');
    const destination = peers.routing.destinationOf(bytes, start, end);
    if (destination === undefined || peers.all.length === 0) {
      this.account.drop('no_route');
    } else if (destination !== EVERYONE) {
      destination.send(Cargo.Packet, bytes, start, end);
    } else if (peers.usesBroadcast) {
      this.broadcastPacket(bytes, start, end);
    } else {
      for (const peer of peers.all) peer.send(Cargo.TunnelPacket, bytes, start, end);
    }
  }

  /** Takes a whole Ethernet frame from the wire. */
  receive(bytes: Uint8Array, start: number, end: number, nowMs: number): void {
    const { station, frame } = this;
    const { settings } = station;
    station.nowMs = nowMs;
    const payloadAt = start + ETHERNET_HEADER_LENGTH;
    if (end < payloadAt) return this.account.drop('malformed_frame');
    const etherType = readU16(bytes, start + ETHER_TYPE_OFFSET);
    const bare = etherType === settings.etherType;
    const direct = this.ownMac.isAt(bytes, start) || settings.carrier === 'udp';
    const addressed = direct || EVERY_STATION.isAt(bytes, start);
    if (!addressed || !(bare || etherType === settings.controlEtherType)) {
      return this.account.drop('not_for_us');
    }
    if (end - payloadAt > this.longestPayload) return this.account.drop('too_big');

    frame.parse(bytes, payloadAt, end, bare);
    const macAt = start + SOURCE_MAC_OFFSET;
    const peer = this.peers.byMac.find(bytes, macAt) ?? this.discovery.consider(frame, macAt);
    if (peer) peer.receive(frame, !direct);
    else this.ignoreStranger(bytes, macAt);
  }

  /** When `tick` next has work, which may be now or never (Infinity). */
  get nextDeadlineMs(): number {
    return this.station.timers.nextDeadlineMs;
  }

  /** Does what is due, and returns `nextDeadlineMs`. Call it after each batch, and at that time. */
  tick(nowMs: number): number {
    this.station.nowMs = nowMs;
    this.station.timers.run(nowMs);
    return this.nextDeadlineMs;
  }

  /** Gives a listed peer its address. If that is a new one, its channel starts afresh. */
  setPeerMac(name: string, mac: Uint8Array, nowMs: number): void {
    this.station.nowMs = nowMs;
    const peer = this.peers.listed(name);
    if (!peer) throw new RangeError(`there is no peer named "${name}"`);
    this.peers.setMac(peer, mac);
  }

  /** Call when the interface comes back up: peers are contacted at once, whatever the backoff. */
  wake(nowMs: number): void {
    this.station.nowMs = nowMs;
    for (const peer of this.peers.all) peer.negotiation?.wake();
    this.discovery.wake();
  }

  /** Changes any of the settings. The outputs' slots must be large enough for the new ones. */
  reconfigure(settings: LinkSettings, nowMs: number): void {
    checkSettings(settings);
    const { station } = this;
    const before = station.settings;
    const changes = (part: (of: LinkSettings) => unknown): boolean =>
      JSON.stringify(part(before)) !== JSON.stringify(part(settings));
    station.nowMs = nowMs;
    this.longestPayload = longestPayloadOf(settings);
    this.ownMac = new KnownMac(settings.mac);
    if (changes((of) => [of.carrier, of.tunnelMode, of.selective, of.negotiate, !of.key])) {
      return this.startAfresh(settings);
    }

    station.settings = settings;
    const staying = this.peers.all.slice();
    this.peers.applySettings();
    const untouched = staying.filter((peer) => this.peers.all.includes(peer));
    if (changes((of) => [of.rohc, of.guard, of.mtu, mrruOf(of)])) {
      for (const peer of untouched) peer.renewChannel();
      this.peers.group.reset();
    } else if (changes((of) => [of.mac, of.addresses])) {
      for (const peer of untouched) peer.negotiation?.announce();
    }
    if (changes((of) => [of.maxDiscoveredPeers, of.mac])) this.discovery.wake();
  }

  /** Sends what waits in bundles, and tells the peers. Write the outputs out once more after it. */
  close(nowMs: number): void {
    this.station.nowMs = nowMs;
    this.discovery.stop();
    this.peers.close();
  }

  status(nowMs: number): LinkStatus {
    this.station.nowMs = nowMs;
    const peers = this.peers.all.map((peer) => peer.status());
    const totals = new Counters().add(this.account);
    this.peers.group.current?.addTo(totals);
    for (const { counters } of peers) totals.add(counters);
    return { peers, totals };
  }

  /** The flows that are being compressed here. */
  flows(): ChannelFlows[] {
    const own = this.peers.all.map(({ name, sender }) => ({
      peer: name,
      flows: sender?.flows() ?? [],
    }));
    const group = this.peers.group.current;
    return group ? [...own, { flows: group.flows() }] : own;
  }

  /** How many packets given to `send` have neither left in a frame nor been dropped. */
  get heldPackets(): number {
    return this.peers.all.reduce((sum, peer) => sum + peer.heldPackets, 0);
  }

  private sendTapFrame(bytes: Uint8Array, start: number, end: number): void {
    const { peers } = this;
    if (end - start < ETHERNET_HEADER_LENGTH) return this.account.drop('malformed_frame');
    const nextHop = peers.byTapMac.find(bytes, start);
    const { selective, mac } = this.station.settings;
    if (selective && !(nextHop && isHeaderImplied(nextHop.mac, mac, bytes, start, end))) {
      return this.passThrough(bytes, start, end);
    }
    if (nextHop) return nextHop.sendTapFrame(bytes, start, end);
    // Like a switch, flood what is for a group or for an unknown station.
    if (!peers.usesBroadcast) {
      for (const peer of peers.all) peer.sendTapFrame(bytes, start, end);
    } else if (isHeaderImplied(BROADCAST_MAC, mac, bytes, start, end)) {
      this.broadcastPacket(bytes, start + ETHERNET_HEADER_LENGTH, end);
    } else if (peers.group.sender.framer.fitsVerbatim(end - start)) {
      peers.group.sender.framer.sendVerbatim(FirstOctet.Ethernet, bytes, start, end);
    } else {
      this.account.drop('too_big');
    }
  }

  private passThrough(bytes: Uint8Array, start: number, end: number): void {
    const { wire, settings } = this.station;
    if (end - start > slotSize(settings)) return this.account.drop('too_big');
    if (!wire.reserve(1 + RESERVED_SLOTS)) return this.account.drop('queue_full');
    copyBytes(bytes, start, end, wire.bytes, wire.nextAt);
    wire.push(wire.nextAt + end - start);
  }

  private broadcastPacket(bytes: Uint8Array, start: number, end: number): void {
    const { sender } = this.peers.group;
    if (sender.carries(bytes, start, end)) sender.send(bytes, start, end);
    else this.account.drop('too_big');
  }

  private ignoreStranger(bytes: Uint8Array, macAt: number): void {
    const { station } = this;
    this.account.drops.unknown_sender++;
    if (station.nowMs - this.strangerReportedMs < STRANGER_EVENT_INTERVAL_MS) return;
    this.strangerReportedMs = station.nowMs;
    const mac = new Uint8Array(bytes.subarray(macAt, macAt + MAC_LENGTH));
    station.report({ type: 'unknown_sender', mac });
  }

  /** No channel survives these changes, but the addresses that have been resolved do. */
  private startAfresh(settings: LinkSettings): void {
    const { station } = this;
    const resolved = this.peers.all.filter((peer) => peer.resolved && !peer.discovered);
    this.close(station.nowMs);
    station.settings = settings;
    station.ids.renew();
    this.peers = new Peers(station, this.account);
    this.discovery = new Discovery(station, this.account, this.peers);
    for (const { name, mac } of resolved) {
      const peer = this.peers.listed(name);
      if (peer && !peer.resolved) this.peers.setMac(peer, mac);
    }
  }
}

function checkSettings({ mtu }: LinkSettings): void {
  if (mtu < MIN_LINK_MTU) {
    throw new RangeError(`a link MTU of ${mtu} is too small: the least is ${MIN_LINK_MTU}`);
  }
}

/** A peer may have a larger MTU than ours, but what it sends must fit our slots once restored. */
function longestPayloadOf(settings: LinkSettings): number {
  return Math.max(settings.mtu, mrruOf(settings));
}
