// All that the daemon and the lab know of a link protocol.
import type { LinkIo } from './context.ts';
import type { LinkSettings } from './settings.ts';
import type { ChannelFlows, LinkStatus } from './status.ts';

export interface LinkProtocol {
  /** The longest IP packet that it takes from the tunnel. */
  tunnelMtu(settings: LinkSettings): number;
  /** The size that the slots of both outputs must have. */
  slotSize(settings: LinkSettings): number;
  open(settings: LinkSettings, io: LinkIo, nowMs: number): Link;
}

/**
 * One end of a link, without I/O or a clock. Any call may fill the outputs and move
 * `nextDeadlineMs`. The bytes given to a call are only read, and only during it. `nowMs` must never
 * go back.
 */
export interface Link {
  /** Takes a packet from the tunnel; in TAP mode, an Ethernet frame. It waits if the carrier is full. */
  send(bytes: Uint8Array, start: number, end: number, nowMs: number): void;
  /** Takes a frame from the carrier, with the medium's header. */
  receive(bytes: Uint8Array, start: number, end: number, nowMs: number): void;

  /** When `tick` next has work, which may be now or never (Infinity). */
  readonly nextDeadlineMs: number;
  /**
   * Does what is due, gives the carrier as many waiting packets as it takes, and returns
   * `nextDeadlineMs`. Call it after each batch, at that time, and when the carrier has room again.
   */
  tick(nowMs: number): number;

  /** Gives a listed peer its address. If that is a new one, its channel starts afresh. */
  setPeerAddress(name: string, address: Uint8Array, nowMs: number): void;
  /** Call when the carrier comes back up: peers are contacted at once, whatever the backoff. */
  wake(nowMs: number): void;
  /** Changes any of the settings. The outputs' slots must be large enough for the new ones. */
  reconfigure(settings: LinkSettings, nowMs: number): void;
  /** Sends what it can, and tells the peers. Write the outputs out once more after it. */
  close(nowMs: number): void;

  status(nowMs: number): LinkStatus;
  /** The flows that are being compressed here. */
  flows(): ChannelFlows[];
  /** How many packets given to `send` have neither left in a frame nor been dropped. */
  readonly heldPackets: number;
}
