// Control messages.
//
//   | 0 | version | length | code | identifier | sender (10) | receiver (10) | options | check (2) |
import { appendCheck } from './checks.ts';
import {
  CHECK_LENGTH,
  ControlOffset,
  FirstOctet,
  ID_LENGTH,
  UNIT_CHECK,
  WIRE_VERSION,
} from './format.ts';
import type { Frame } from './frame.ts';

export const enum Code {
  // These have the numbers and the meaning of RFC 1661 §5, within one session.
  ConfigureRequest = 1,
  ConfigureAck = 2,
  ConfigureNak = 3,
  TerminateRequest = 5,
  EchoRequest = 9,
  EchoReply = 10,
  // These lead to a session.
  Hello = 0x80,
  Offer = 0x81,
  Beacon = 0x82,
}

export interface ControlMessage {
  readonly code: Code;
  readonly identifier: number;
  /** Session IDs, in hexadecimal. */
  readonly sender: string;
  readonly receiver: string;
  readonly options: Uint8Array;
}

export const NO_OPTIONS = new Uint8Array(0);

const MAX_LENGTH = 0xff;
/** The longest message as a unit of fragments. */
export const MAX_CONTROL_UNIT = MAX_LENGTH + CHECK_LENGTH + UNIT_CHECK;

/** How many bytes of options fit where a body may have `room` bytes. */
export function optionRoom(room: number): number {
  return Math.min(MAX_LENGTH, room - CHECK_LENGTH) - ControlOffset.Options;
}

/** Returns the end of what it wrote. */
export function writeControl(bytes: Uint8Array, at: number, message: ControlMessage): number {
  const length = ControlOffset.Options + message.options.length;
  bytes.set([FirstOctet.Control, WIRE_VERSION, length, message.code, message.identifier], at);
  bytes.set(Buffer.from(message.sender, 'hex'), at + ControlOffset.Sender);
  bytes.set(Buffer.from(message.receiver, 'hex'), at + ControlOffset.Receiver);
  bytes.set(message.options, at + ControlOffset.Options);
  return appendCheck(bytes, at, at + length);
}

export function readControl(frame: Frame): ControlMessage {
  const bytes = Buffer.from(frame.bytes.subarray(frame.starts[0], frame.ends[0]));
  const idAt = (at: number): string => bytes.toString('hex', at, at + ID_LENGTH);
  return {
    code: bytes[ControlOffset.Code],
    identifier: bytes[ControlOffset.Identifier],
    sender: idAt(ControlOffset.Sender),
    receiver: idAt(ControlOffset.Receiver),
    options: bytes.subarray(ControlOffset.Options),
  };
}
