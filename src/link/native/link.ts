// rohcd's own link protocol (docs/wire-format.md). A packet's way is in outbound.ts and inbound.ts.
import type { LinkIo } from '../core/context.ts';
import { MIN_LINK_MTU } from '../core/medium.ts';
import type { Link, LinkProtocol } from '../core/protocol.ts';
import type { LinkSettings } from '../core/settings.ts';
import { type ChannelFlows, Counters, type LinkStatus } from '../core/status.ts';
import { Inbound } from './inbound.ts';
import { NativeContext } from './instance/context.ts';
import { Outbound } from './outbound.ts';
import { Discovery } from './peers/discovery.ts';
import type { PeerPaths } from './peers/peer.ts';
import { Peers } from './peers/peers.ts';
import { mrruOf, slotSizeOf, tunnelMtuOf } from './wire/sizes.ts';

export const NATIVE: LinkProtocol = {
  tunnelMtu: tunnelMtuOf,
  slotSize: slotSizeOf,
  open: (settings, io, nowMs) => new NativeLink(settings, io, nowMs),
};

class NativeLink implements Link {
  private readonly context: NativeContext;
  private readonly outbound: Outbound;
  private readonly inbound: Inbound;
  private readonly paths: PeerPaths;
  private peers: Peers;
  private discovery: Discovery;

  constructor(settings: LinkSettings, io: LinkIo, nowMs: number) {
    checkSettings(settings);
    const context = (this.context = new NativeContext(settings, io, nowMs));
    const outbound = (this.outbound = new Outbound(context));
    const inbound = (this.inbound = new Inbound(context));
    this.paths = {
      outbound,
      inbound,
      resume: (peer) => outbound.resume(peer),
      discard: (peer) => outbound.queue.clear(peer, 'no_route'),
    };
    this.peers = new Peers(context, this.paths);
    this.discovery = new Discovery(context, this.peers);
  }

  send(bytes: Uint8Array, start: number, end: number, nowMs: number): void {
    this.context.nowMs = nowMs;
    this.outbound.send(this.peers, bytes, start, end);
  }

  receive(bytes: Uint8Array, start: number, end: number, nowMs: number): void {
    this.context.nowMs = nowMs;
    this.inbound.receive(this.peers, this.discovery, bytes, start, end);
  }

  get nextDeadlineMs(): number {
    return this.context.timers.nextDeadlineMs;
  }

  tick(nowMs: number): number {
    this.context.nowMs = nowMs;
    this.context.timers.run(nowMs);
    this.outbound.queue.pull();
    return this.nextDeadlineMs;
  }

  setPeerAddress(name: string, address: Uint8Array, nowMs: number): void {
    this.context.nowMs = nowMs;
    const peer = this.peers.listed(name);
    if (!peer) throw new RangeError(`there is no peer named "${name}"`);
    this.peers.setAddress(peer, address);
  }

  wake(nowMs: number): void {
    this.context.nowMs = nowMs;
    for (const peer of this.peers.all) peer.negotiation?.wake();
    this.discovery.wake();
  }

  reconfigure(settings: LinkSettings, nowMs: number): void {
    checkSettings(settings);
    const { context } = this;
    const before = context.settings;
    const changes = (part: (of: LinkSettings) => unknown): boolean =>
      JSON.stringify(part(before)) !== JSON.stringify(part(settings));
    context.nowMs = nowMs;
    if (changes((of) => [of.scheme.id, of.tunnelMode, of.selective, of.negotiate, !of.key])) {
      return this.startAfresh(settings);
    }

    context.settings = settings;
    this.outbound.queue.applySettings();
    const staying = this.peers.all.slice();
    this.peers.applySettings();
    const untouched = staying.filter((peer) => this.peers.all.includes(peer));
    if (changes((of) => [of.scheme.settings, of.guard, of.medium.mtu, mrruOf(of)])) {
      for (const peer of untouched) peer.renewChannel();
      this.peers.group.reset();
    } else if (changes((of) => [of.medium.address, of.addresses])) {
      for (const peer of untouched) peer.negotiation?.announce();
    }
    if (changes((of) => of.keepaliveMs)) this.wake(nowMs);
    else if (changes((of) => [of.maxDiscoveredPeers, of.medium.address])) this.discovery.wake();
  }

  close(nowMs: number): void {
    this.context.nowMs = nowMs;
    this.outbound.queue.pull();
    for (const to of [...this.peers.all, this.peers.group])
      this.outbound.queue.clear(to, 'queue_full');
    this.discovery.stop();
    this.peers.close();
  }

  status(nowMs: number): LinkStatus {
    this.context.nowMs = nowMs;
    const peers = this.peers.all.map((peer) => peer.status());
    const totals = new Counters().add(this.context.account);
    this.peers.group.current?.addTo(totals);
    for (const { counters } of peers) totals.add(counters);
    return { peers, totals, queue: this.outbound.queue.status() };
  }

  flows(): ChannelFlows[] {
    const own = this.peers.all.map(({ name, sender, channel }) => ({
      peer: name,
      flows: sender ? channel!.flows() : [],
    }));
    const group = this.peers.group.current;
    return group ? [...own, { flows: group.flows() }] : own;
  }

  get heldPackets(): number {
    const shared = this.outbound.queue.length + (this.peers.group.current?.heldPackets ?? 0);
    return this.peers.all.reduce((sum, peer) => sum + peer.heldPackets, shared);
  }

  /** No channel survives these changes, but the addresses that have been resolved do. */
  private startAfresh(settings: LinkSettings): void {
    const { context } = this;
    const resolved = this.peers.all.filter((peer) => peer.resolved && !peer.discovered);
    this.close(context.nowMs);
    context.settings = settings;
    this.outbound.queue.applySettings();
    context.ids.renew();
    this.peers = new Peers(context, this.paths);
    this.discovery = new Discovery(context, this.peers);
    for (const { name, address } of resolved) {
      const peer = this.peers.listed(name);
      if (peer && !peer.resolved) this.peers.setAddress(peer, address);
    }
  }
}

function checkSettings({ medium: { mtu } }: LinkSettings): void {
  if (mtu < MIN_LINK_MTU) {
    throw new RangeError(`a link MTU of ${mtu} is too small: the least is ${MIN_LINK_MTU}`);
  }
}
