// The kernel's ARP and neighbour discovery tables: `ip neighbour`.
import { attribute, Family, familyOf, Flags, i32, i32At, type Message } from './message.ts';
import { MessageType, parseAttributes, u16, u16At, u8 } from './message.ts';
import type { Netlink } from './socket.ts';

/** `struct ndmsg`. */
const enum Field {
  Index = 4,
  State = 8,
  Attributes = 12,
}

// linux/neighbour.h
const NDA_DST = 1;
const NDA_LLADDR = 2;
const NTF_USE = 0x01;
const NUD_INCOMPLETE = 0x01;
const NUD_NOARP = 0x40;
const NUD_PERMANENT = 0x80;

export interface Neighbour {
  readonly interfaceIndex: number;
  readonly address: Uint8Array;
  /** Unknown while the neighbour has not answered, and once its entry is deleted. */
  readonly mac: Uint8Array | undefined;
  /** Set by an administrator, and not to be touched. */
  readonly isStatic: boolean;
  /** It is being asked for, and packets for it wait meanwhile. */
  readonly isPending: boolean;
}

/** Nothing for any other message, nor for the entries of a bridge, which have no IP address. */
export function parseNeighbour({ type, body }: Message): Neighbour | undefined {
  const isNew = type === MessageType.NewNeighbour;
  if (!isNew && type !== MessageType.DeleteNeighbour) return undefined;
  if (body[0] !== Family.Ipv4 && body[0] !== Family.Ipv6) return undefined;
  const attributes = parseAttributes(body, Field.Attributes);
  const address = attributes.get(NDA_DST);
  return (
    address && {
      interfaceIndex: i32At(body, Field.Index),
      address,
      mac: isNew ? attributes.get(NDA_LLADDR) : undefined,
      isStatic: isNew && (u16At(body, Field.State) & (NUD_PERMANENT | NUD_NOARP)) !== 0,
      isPending: isNew && u16At(body, Field.State) === NUD_INCOMPLETE,
    }
  );
}

export function listNeighbours(netlink: Netlink): Neighbour[] {
  return netlink
    .request(MessageType.GetNeighbour, Flags.Dump, new Uint8Array(Field.Attributes))
    .flatMap((message) => parseNeighbour(message) ?? []);
}

function entry(index: number, address: Uint8Array, flags: number): Uint8Array {
  const header = [u8(familyOf(address), 0, 0, 0), i32(index), u16(0), u8(flags, 0)];
  return Buffer.concat([...header, attribute(NDA_DST, address)]);
}

/** Has the kernel resolve `address` as if it had a packet for it. A static entry would be lost. */
export function solicit(netlink: Netlink, index: number, address: Uint8Array): void {
  netlink.request(MessageType.NewNeighbour, Flags.Create, entry(index, address, NTF_USE));
}

export function forget(netlink: Netlink, index: number, address: Uint8Array): void {
  netlink.request(MessageType.DeleteNeighbour, Flags.None, entry(index, address, 0));
}
