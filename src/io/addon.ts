// The addon in native-bindings. It is loaded on first use, so that all else works without it.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { errorCode, Failure, reasonOf } from '../errors.ts';

/** An open descriptor. After `close`, transfers give -EBADF. */
export interface Handle {
  readonly __handle: unique symbol;
}

/** libuv's `uv_poll_event`. */
export const enum Events {
  None = 0,
  Readable = 1,
  Writable = 2,
}

/** Bad arguments throw a TypeError or RangeError; failed calls, errors like those of node:fs. */
export interface Addon {
  /** Creates the interface, which lasts as long as the handle. */
  openTun(name: string, isTap: boolean): Handle;
  /** `filter` is an array of `struct sock_filter`. */
  openPacketSocket(interfaceName: string, filter: Uint8Array, seesOutgoing: boolean): Handle;
  /** An empty `interfaceName` stands for any interface. */
  openUdpSocket(local: Uint8Array, interfaceName: string): Handle;
  openNetlinkSocket(groups: number): Handle;
  /** `address` is a path, or an abstract name that begins with a zero byte. Never waits. */
  sendUnixDatagram(address: Uint8Array, message: Uint8Array): void;
  setMark(handle: Handle, mark: number): void;
  /** Of what is sent from now on. Only a UDP socket has a TOS. */
  setClass(handle: Handle, priority: number, tos: number): void;
  setReceiveBuffer(handle: Handle, bytes: number): void;
  setSendBuffer(handle: Handle, bytes: number): void;
  /** The memory of what a socket has sent and the interface has not yet. */
  countQueued(handle: Handle): number;
  /** Packets for which the socket's receive buffer had no room, modulo 2³². */
  countDrops(handle: Handle): number;
  /** These two return the number of slots done, or a negated errno if that is none. */
  receive(handle: Handle, arena: Uint8Array, slots: Int32Array, from: number, n: number): number;
  send(handle: Handle, arena: Uint8Array, slots: Int32Array, from: number, n: number): number;
  /** The listener gets `Events`; or zero or a negated errno, after which nothing is watched. */
  listen(handle: Handle, listener: (outcome: number) => void): void;
  watch(handle: Handle, events: Events): void;
  close(handle: Handle): void;
  /** From now on glibc gives freed blocks of this size or more back to the kernel. */
  returnFreedMemory(leastBytes: number): void;
}

const FOLDER = join(import.meta.dirname, '..', '..', 'native-bindings');

let addon: Addon | undefined;

export function loadAddon(): Addon {
  if (process.platform !== 'linux') throw new Failure('this command needs Linux');
  try {
    addon ??= createRequire(import.meta.url)(join(FOLDER, 'build', 'rohcd.node')) as Addon;
    return addon;
  } catch (cause) {
    const missing = errorCode(cause) === 'MODULE_NOT_FOUND';
    throw new Failure(
      `the native addon ${missing ? 'is not built' : `does not load (${reasonOf(cause)})`}`,
      {
        fix: `install a C compiler, such as build-essential, and run "node ${join(FOLDER, 'build.js')}"`,
        cause,
      },
    );
  }
}
