// Moves packets between the tunnel, the link and the carrier, a batch at a time and without
// allocating. Each port gets only a few batches for each turn of the event loop, so that a flood in
// one direction starves neither the other nor the control socket.
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Batch, type BatchShape, batchSize } from '../../io/batch.ts';
import type { FramePort, Port } from '../../io/port.ts';
import { SendQueue } from '../../io/send-queue.ts';
import type { LinkEvent } from '../../link/core/events.ts';
import type { Link, LinkProtocol } from '../../link/core/protocol.ts';
import type { LinkSettings } from '../../link/core/settings.ts';
import { ETHERNET_HEADER_LENGTH } from '../../packet/ethernet.ts';
import { Alarm, clockMs } from '../base/alarm.ts';
import { reasonInTunnel, reasonOnLink, type SystemDrops } from '../status/drops.ts';
import { CarrierOutput } from './carrier-output.ts';
import { QueueOutput } from './queue-output.ts';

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
  readonly wire: FramePort;
}

export interface DataPathOptions extends Wiring {
  readonly protocol: LinkProtocol;
  readonly drops: SystemDrops;
  readonly onEvent: (event: LinkEvent) => void;
  readonly onTunnelDeleted: () => void;
}

export class DataPath {
  private readonly link: Link;
  private readonly protocol: LinkProtocol;
  private readonly drops: SystemDrops;
  private readonly outputs = {
    wire: new CarrierOutput(() => this.act(() => {})),
    tunnel: new QueueOutput(),
  };
  private readonly onTunnelDeleted: () => void;
  // These are set by `connect`.
  private shapes!: BatchShape[];
  private tunnel!: Port;
  private wire!: FramePort;
  private fromTunnel!: Batch;
  private fromWire!: Batch;
  private toWire!: SendQueue;
  private toTunnel!: SendQueue;
  private readonly alarm = new Alarm(() => this.act(() => {}));
  private nowMs = clockMs();

  constructor(options: DataPathOptions) {
    const { settings, protocol, onEvent } = options;
    this.protocol = protocol;
    this.drops = options.drops;
    this.onTunnelDeleted = options.onTunnelDeleted;
    this.connect(options, shapesFor(settings, protocol));
    const io = { ...this.outputs, randomBytes, wallClockMs: Date.now, onEvent };
    this.link = protocol.open(settings, io, this.nowMs);
    this.finishTurn();
  }

  /** The link lives on, with the contexts of the peers that the change does not concern. */
  reconfigure(wiring: Wiring): void {
    const { settings, tunnel, wire } = wiring;
    // A session that was agreed for larger frames lasts until the next one opens.
    const shapes = shapesFor(settings, this.protocol).map((shape, index) =>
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
    this.toWire = new SendQueue(wire, toWire, {
      onDrop: (errno) => drops.add(reasonOnLink(errno), this.nowMs),
      onBlocked: (blocked) => blocked || this.outputs.wire.wake(),
    });
    this.toTunnel = new SendQueue(tunnel, toTunnel, {
      onDrop: (errno) => drops.add(reasonInTunnel(errno), this.nowMs),
    });
    this.outputs.wire.connect(wire, this.toWire);
    this.outputs.tunnel.feed(this.toTunnel);
    wire.listen({ onReadable: () => this.readWire() });
    tunnel.listen({ onReadable: () => this.readTunnel(), onError: this.onTunnelDeleted });
  }

  /** There is one only while the kernel takes no more. */
  private abandonBacklog(): void {
    this.toWire.abandon();
    this.toTunnel.abandon();
  }

  /** Every other use of the link goes through here, so that what it queues is sent. */
  act<Result>(action: (link: Link, nowMs: number) => Result): Result {
    this.nowMs = clockMs();
    const result = action(this.link, this.nowMs);
    this.finishTurn();
    return result;
  }

  /** Sends what the carrier takes now, and takes leave of the peers. The ports stay open. */
  close(): void {
    this.readTunnel();
    this.act((link, nowMs) => link.close(nowMs));
    this.alarm.cancel();
  }

  // The way out.

  /** The tunnel is always read, since its own queue knows nothing of classes or flows. */
  private readTunnel(): void {
    const { fromTunnel, toWire } = this;
    for (let batch = 0; batch < BATCHES_PER_TURN; batch++) {
      const count = this.tunnel.receive(fromTunnel);
      this.nowMs = clockMs();
      for (let slot = 0; slot < count; slot++) {
        this.sendPacket(slot);
        if (toWire.batch.count >= BATCH) toWire.flush();
      }
      if (count < BATCH) break;
    }
    this.finishTurn();
  }

  private sendPacket(slot: number): void {
    const { fromTunnel, nowMs } = this;
    if (fromTunnel.isCutShort(slot)) return this.drops.add('over_tunnel_mtu', nowMs);
    this.link.send(fromTunnel.bytes, fromTunnel.start(slot), fromTunnel.end(slot), nowMs);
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
    const { fromWire, link } = this;
    const { bytes } = fromWire;
    const count = this.wire.receive(fromWire);
    const nowMs = (this.nowMs = clockMs());
    for (let slot = 0; slot < count; slot++) {
      // A frame that was cut short is still longer than the link accepts.
      link.receive(bytes, fromWire.start(slot), fromWire.end(slot), nowMs);
    }
    return count;
  }

  private finishTurn(): void {
    const deadlineMs = this.link.tick(this.nowMs);
    this.toTunnel.flush();
    this.outputs.wire.flush();
    this.alarm.ringBy(deadlineMs, this.nowMs);
  }
}

/** From the tunnel, to the wire, from the wire and to the tunnel. */
function shapesFor(settings: LinkSettings, protocol: LinkProtocol): BatchShape[] {
  const tunnelMtu = protocol.tunnelMtu(settings);
  const header = settings.tunnelMode === 'tap' ? ETHERNET_HEADER_LENGTH + TAG_ROOM : 0;
  const maxLength = protocol.slotSize(settings);
  // Headers never take half of a segment.
  const mostSegments = 2 * Math.ceil(tunnelMtu / settings.medium.mtu);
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
