// Moves packets between the tunnel, the link and the carrier, a batch at a time and without
// allocating. Each port gets only a few batches for each turn of the event loop, so that a flood in
// one direction starves neither the other nor the control socket.
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Batch, type BatchShape, batchSize } from '../io/batch.ts';
import type { Port } from '../io/port.ts';
import { SendQueue } from '../io/send-queue.ts';
import type { LinkEvent } from '../link/events.ts';
import { Link } from '../link/link.ts';
import type { LinkSettings } from '../link/settings.ts';
import { slotSize, tunnelMtuOf } from '../link/sizes.ts';
import { ETHERNET_HEADER_LENGTH } from '../link/wire/ethernet.ts';
import { Alarm, clockMs } from './alarm.ts';
import { AS_IS, type Framing } from './carrier.ts';
import { reasonInTunnel, reasonOnLink, type SystemDrops } from './drops.ts';
import { Outlet } from './outlet.ts';

const BATCH = 64;
/** A turn costs as much as several packets: a poll, a call from C, the timers, a frame of feedback. */
const BATCHES_PER_TURN = 4;

/** Of the wire's queue, kept for feedback and control messages while the kernel is full. */
const SPARE_SLOTS = 64;

/** Two VLAN tags, which a frame on a TAP may have beyond its MTU. */
const TAG_ROOM = 8;

/** What may change while the link lives. */
export interface Wiring {
  readonly settings: LinkSettings;
  readonly tunnel: Port;
  readonly wire: Port;
}

export interface DataPathOptions extends Wiring {
  readonly framing: Framing;
  readonly drops: SystemDrops;
  readonly onEvent: (event: LinkEvent) => void;
  readonly onTunnelDeleted: () => void;
}

export class DataPath {
  private readonly link: Link;
  private readonly framing: Framing;
  private readonly drops: SystemDrops;
  private readonly outlets: { wire: Outlet; tunnel: Outlet };
  private readonly onTunnelDeleted: () => void;
  // These are set by `connect`.
  private shapes!: BatchShape[];
  private tunnel!: Port;
  private wire!: Port;
  private fromTunnel!: Batch;
  private fromWire!: Batch;
  private toWire!: SendQueue;
  private toTunnel!: SendQueue;
  private readonly alarm = new Alarm(() => this.act(() => {}));
  /** The slots of `fromTunnel` before this one have been given to the link. */
  private nextOutbound = 0;
  private nowMs = clockMs();

  constructor(options: DataPathOptions) {
    const { settings, framing, onEvent } = options;
    this.framing = framing;
    this.drops = options.drops;
    this.onTunnelDeleted = options.onTunnelDeleted;
    this.outlets = { wire: new Outlet(framing), tunnel: new Outlet(AS_IS) };
    this.connect(options, shapesFor(settings, framing));
    const surroundings = { ...this.outlets, randomBytes, wallClockMs: Date.now, onEvent };
    this.link = new Link(settings, surroundings, this.nowMs);
    this.finishTurn();
  }

  /** The link lives on, with the contexts of the peers that the change does not concern. */
  reconfigure(wiring: Wiring): void {
    const { settings, tunnel, wire } = wiring;
    // A session that was agreed for larger frames lasts until the next one opens.
    const shapes = shapesFor(settings, this.framing).map((shape, index) =>
      index === 0 ? shape : largerOf(shape, this.shapes[index]),
    );
    if (tunnel !== this.tunnel || wire !== this.wire || !isDeepStrictEqual(shapes, this.shapes)) {
      this.abandonBacklog();
      this.connect(wiring, shapes);
    }
    this.act((link, nowMs) => link.reconfigure(settings, nowMs));
  }

  private connect({ tunnel, wire }: Wiring, shapes: BatchShape[]): void {
    const { drops } = this;
    const [fromTunnel, toWire, fromWire, toTunnel] = shareArena(shapes);
    this.shapes = shapes;
    this.tunnel = tunnel;
    this.wire = wire;
    this.fromTunnel = fromTunnel;
    this.fromWire = fromWire;
    this.nextOutbound = 0;
    this.toWire = new SendQueue(wire, toWire, {
      onDrop: (errno) => drops.add(reasonOnLink(errno), this.nowMs),
      onBlocked: (blocked) => this.onWireBlocked(blocked),
    });
    this.toTunnel = new SendQueue(tunnel, toTunnel, {
      onDrop: (errno) => drops.add(reasonInTunnel(errno), this.nowMs),
    });
    this.outlets.wire.feed(this.toWire);
    this.outlets.tunnel.feed(this.toTunnel);
    wire.listen({ onReadable: () => this.readWire() });
    tunnel.listen({ onReadable: () => this.readTunnel(), onError: this.onTunnelDeleted });
    tunnel.setPaused(false);
  }

  /** There is one only while the kernel takes no more. */
  private abandonBacklog(): void {
    this.toWire.abandon();
    this.toTunnel.abandon();
    while (this.nextOutbound++ < this.fromTunnel.count) this.drops.add('link_full', this.nowMs);
  }

  /** Every other use of the link goes through here, so that what it queues is sent. */
  act<Result>(action: (link: Link, nowMs: number) => Result): Result {
    this.nowMs = clockMs();
    const result = action(this.link, this.nowMs);
    this.finishTurn();
    return result;
  }

  /** Sends what waits, and takes leave of the peers. The ports stay open. */
  close(): void {
    if (!this.toWire.isBlocked) this.readTunnel();
    this.act((link, nowMs) => link.close(nowMs));
    this.alarm.cancel();
  }

  // The way out.

  private readTunnel(): void {
    const { fromTunnel } = this;
    for (let batch = 0; batch < BATCHES_PER_TURN; batch++) {
      if (this.nextOutbound === fromTunnel.count) {
        this.nextOutbound = 0;
        this.tunnel.receive(fromTunnel);
      }
      this.sendOutbound();
      if (fromTunnel.count < BATCH || this.toWire.isBlocked) break;
    }
    this.finishTurn();
  }

  private sendOutbound(): void {
    const { fromTunnel, toWire } = this;
    this.nowMs = clockMs();
    while (this.nextOutbound < fromTunnel.count && !toWire.isBlocked) {
      this.sendPacket(this.nextOutbound++);
      if (toWire.batch.count >= BATCH) toWire.flush();
    }
  }

  private sendPacket(slot: number): void {
    const { fromTunnel, nowMs } = this;
    if (fromTunnel.isCutShort(slot)) return this.drops.add('over_tunnel_mtu', nowMs);
    this.link.send(fromTunnel.bytes, fromTunnel.start(slot), fromTunnel.end(slot), nowMs);
  }

  /** Under overload the tunnel's own queue overflows, so that no compressed packet is lost. */
  private onWireBlocked(blocked: boolean): void {
    this.tunnel.setPaused(blocked);
    if (blocked) return;
    this.sendOutbound();
    this.finishTurn();
  }

  // The way in.

  private readWire(): void {
    for (let batch = 0; batch < BATCHES_PER_TURN; batch++) {
      if (this.receiveBatch() < BATCH) break;
    }
    this.finishTurn();
  }

  /** Returns how many frames there were. */
  private receiveBatch(): number {
    const { fromWire, framing, link } = this;
    const { bytes } = fromWire;
    const { headroom } = framing;
    const count = this.wire.receive(fromWire);
    const nowMs = (this.nowMs = clockMs());
    for (let slot = 0; slot < count; slot++) {
      const start = fromWire.start(slot);
      if (headroom > 0) framing.toFrame(bytes, start);
      // A frame that was cut short is still longer than the link accepts.
      link.receive(bytes, start + headroom, fromWire.end(slot), nowMs);
    }
    return count;
  }

  private finishTurn(): void {
    const deadlineMs = this.link.tick(this.nowMs);
    this.toTunnel.flush();
    this.toWire.flush();
    this.alarm.ringBy(deadlineMs, this.nowMs);
  }
}

/** From the tunnel, to the wire, from the wire and to the tunnel. */
function shapesFor(settings: LinkSettings, { headroom }: Framing): BatchShape[] {
  const tunnelMtu = tunnelMtuOf(settings);
  const header = settings.tunnelMode === 'tap' ? ETHERNET_HEADER_LENGTH + TAG_ROOM : 0;
  const maxLength = slotSize(settings) + headroom;
  // Headers never take half of a segment.
  const mostSegments = 2 * Math.ceil(tunnelMtu / settings.mtu);
  return [
    { capacity: BATCH, maxLength: tunnelMtu + header },
    { capacity: BATCH + mostSegments + SPARE_SLOTS, maxLength },
    { capacity: BATCH, maxLength },
    { capacity: BATCH, maxLength },
  ];
}

function largerOf(a: BatchShape, b: BatchShape): BatchShape {
  return {
    capacity: Math.max(a.capacity, b.capacity),
    maxLength: Math.max(a.maxLength, b.maxLength),
  };
}

function shareArena(shapes: BatchShape[]): Batch[] {
  const arena = new Uint8Array(shapes.reduce((size, shape) => size + batchSize(shape), 0));
  let offset = 0;
  return shapes.map((shape) => {
    const batch = new Batch(shape, arena, offset);
    offset += batchSize(shape);
    return batch;
  });
}
