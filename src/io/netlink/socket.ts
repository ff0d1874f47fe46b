// Requests to the kernel's routing service, and its announcements.
import { getSystemErrorName } from 'node:util';
import { loadAddon } from '../addon.ts';
import { Batch } from '../batch.ts';
import { Port } from '../port.ts';
import { Flags, formatRequest, i32At, type Message, MessageType } from './message.ts';
import { parseMessages } from './message.ts';

/** The kernel fills no datagram of a dump beyond this. */
const DATAGRAM = { capacity: 1, maxLength: 32768 };

/** RTMGRP_* in linux/rtnetlink.h. */
export const enum Group {
  Links = 1 << 0,
  Neighbours = 1 << 2,
  Ipv4Settings = 1 << 23,
}

function systemError(negatedErrno: number): NodeJS.ErrnoException {
  const code = getSystemErrorName(negatedErrno);
  return Object.assign(new Error(`${code}, netlink`), { code, errno: negatedErrno });
}

/** The kernel answers within the call that sends a request, so there is nothing to wait for. */
export class Netlink {
  private readonly port = new Port(loadAddon().openNetlinkSocket(0));
  private readonly batch = new Batch(DATAGRAM);

  /** Returns the replies, or throws the kernel's refusal as a system error. */
  request(type: MessageType, flags: Flags, ...parts: Uint8Array[]): Message[] {
    const { port, batch } = this;
    const request = formatRequest(type, flags, parts);
    batch.bytes.set(request);
    batch.setLength(0, request.length);
    batch.count = 1;
    const outcome = port.send(batch);
    if (outcome < 0) throw systemError(outcome);

    const replies: Message[] = [];
    while (port.receive(batch) > 0) replies.push(...parseMessages(batch.view(0)));
    const last = replies.pop();
    const status = last?.type === MessageType.Error ? i32At(last.body) : 0;
    if (status < 0) throw systemError(status);
    return replies;
  }

  close(): void {
    this.port.close();
  }
}

export interface Subscriber {
  onMessage(message: Message): void;
  /** Announcements were lost, so whatever was learnt from them must be asked for again. */
  onOverrun(): void;
}

export function subscribe(groups: Group, subscriber: Subscriber): Port {
  const port = new Port(loadAddon().openNetlinkSocket(groups));
  const batch = new Batch(DATAGRAM);
  port.listen({
    onReadable() {
      if (port.receive(batch) === 0) return;
      for (const message of parseMessages(batch.view(0))) subscriber.onMessage(message);
    },
    onError() {
      // What still waits is older than the answers that the subscriber is about to get.
      while (port.receive(batch) > 0);
      subscriber.onOverrun();
    },
  });
  return port;
}
