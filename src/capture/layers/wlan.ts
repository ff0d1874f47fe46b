// IEEE 802.11, and the headers in which radios tell how they received a frame.
import { ByteOrder } from '../format.ts';
import type { Cursor, Next } from './cursor.ts';
import { ethernet, isLlc, llc, MAC_LENGTH } from './ethernet.ts';

const LITTLE = new ByteOrder(true);
const BIG = new ByteOrder(false);

/** The first two octets, read as big-endian. */
const enum Control {
  /** Version, type, and the bit of the subtypes that have no body. */
  KindMask = 0x4f00,
  Data = 0x0800,
  Qos = 0x8000,
  FourAddresses = 0x03,
  MoreFragments = 0x04,
  Protected = 0x40,
  HtControl = 0x80,
}

const FRAGMENT_NUMBER_AT = 22;
const QOS_AGGREGATE = 0x80;
const FCS_LENGTH = 4;

/**
 * control(2) duration(2) receiver(6) transmitter(6) address(6) sequence(2) address(0-6) QoS(0-2)
 * HT control(0-4). `isPadded`: the driver has aligned the body to four bytes.
 */
export function wlan(cursor: Cursor, isPadded = false): Next {
  const control = cursor.peekU16();
  if ((control & Control.KindMask) !== Control.Data) return 'not_ip';
  if (control & Control.Protected) return 'encrypted';
  if (control & Control.MoreFragments || cursor.peek(FRAGMENT_NUMBER_AT) & 0x0f) {
    return 'link_fragment';
  }
  let length = (control & Control.FourAddresses) === Control.FourAddresses ? 30 : 24;
  const isAggregate = control & Control.Qos && cursor.peek(length) & QOS_AGGREGATE;
  if (control & Control.Qos) length += control & Control.HtControl ? 6 : 2;
  const bodyAt = cursor.at + (isPadded ? (length + 3) & ~3 : length);
  cursor.at += 4;
  cursor.takeAddresses(MAC_LENGTH);
  cursor.at = bodyAt;
  return isAggregate ? aggregate : body;
}

/** 802.11s puts before the LLC header: addresses(1) TTL(1) sequence(4) and up to two addresses. */
function body(cursor: Cursor): Next {
  if (isLlc(cursor)) return llc;
  // Without a radio header, nothing declares the padding.
  if (cursor.peekU16(2) === 0xaaaa && cursor.peekU16(4) === 0x0300) return cursor.skip(2, llc);
  return cursor.peek() <= 2 ? cursor.skip(6 + MAC_LENGTH * cursor.peek(), llc) : 'not_ip';
}

/** An A-MSDU is a row of 802.3 frames, each padded to four bytes. */
function aggregate(cursor: Cursor): Next {
  cursor.subframesAt = cursor.at;
  return cursor.skip(2 * MAC_LENGTH + 2, body);
}

const enum Radiotap {
  HasTime = 0x01,
  HasFlags = 0x02,
  MorePresent = 0x80,
  EndsInFcs = 0x10,
  IsPadded = 0x20,
}

/** version(1) unused(1) length(2) present(4 or more) time(0-8, aligned) flags(0-1), and more */
export function radiotap(cursor: Cursor): Next {
  const present = cursor.peek(4);
  let flagsAt = 8;
  while (cursor.peek(flagsAt - 1) & Radiotap.MorePresent) flagsAt += 4;
  if (present & Radiotap.HasTime) flagsAt = ((flagsAt + 7) & ~7) + 8;
  const flags = present & Radiotap.HasFlags ? cursor.peek(flagsAt) : 0;
  if (flags & Radiotap.EndsInFcs) cursor.dropFcs(FCS_LENGTH);
  cursor.at += LITTLE.u16(cursor.bytes, cursor.at + 2);
  return wlan(cursor, (flags & Radiotap.IsPadded) !== 0);
}

const AVS_MAGIC = 0x8021;
const PRISM_LENGTH = 144;

/** Either is found under the other's link type. AVS: magic(4) length(4) */
export function prismOrAvs(cursor: Cursor): Next {
  const isAvs = cursor.peekU16() === AVS_MAGIC;
  return cursor.skip(isAvs ? BIG.u32(cursor.bytes, cursor.at + 4) : PRISM_LENGTH, wlan);
}

const PPI_CONTENTS: Partial<Record<number, Next>> = { 1: ethernet, 105: wlan };

/** version(1) flags(1) length(2) link type(4) fields */
export function ppi(cursor: Cursor): Next {
  const { bytes } = cursor;
  return cursor.skip(LITTLE.u16(bytes, 2), PPI_CONTENTS[LITTLE.u32(bytes, 4)] ?? 'not_ip');
}
