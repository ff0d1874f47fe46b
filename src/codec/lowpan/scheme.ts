// What the forms of a header have in common, and the two seams for further schemes: a next header
// (TCPHC) and a page (ICNLoWPAN). SFHC works on whole frames, and needs none.
import type { Ends } from './address.ts';
import type { Reader, Writer } from './cursor.ts';
import type { DropReason } from './drops.ts';

/** One header of a packet, ready to be sent. It is not, if it does not fit the first fragment. */
export interface CompressedHeader {
  /** The bytes of the packet for which it stands. */
  readonly size: number;
  /** Then it is used only to reach a later header, since not every stack reads it. */
  readonly savesNothing?: boolean;
  /** @param isLast whether what follows is not compressed, so that its type must be spelt out */
  write(writer: Writer, isLast: boolean): void;
  /** It is being sent. Returns what to call if the neighbour acknowledges all of the packet. */
  sent?(): (() => void) | undefined;
}

/** What is left to do once a packet is whole, such as its lengths. It may refuse the packet. */
export type Finish = (packet: Uint8Array) => DropReason | void;

/** A packet whose headers are being restored. Offsets count from `writer.start`. */
export interface Restoration {
  readonly reader: Reader;
  readonly writer: Writer;
  readonly ends: Ends;
  readonly nowMs: number;
  readonly finishes: Finish[];
  /** Where the innermost IPv6 header so far begins. */
  ipAt: number;
}

export interface NextHeaderCompressor {
  readonly protocol: number;
  /** The header at `packet[at..)`, under the IPv6 header at `ipAt`. It must be the packet's last. */
  compress(
    packet: Uint8Array,
    ipAt: number,
    at: number,
    ends: Ends,
    nowMs: number,
  ): CompressedHeader | undefined;
}

export interface NextHeaderDecompressor {
  readonly protocol: number;
  /** Whether an NHC that begins with this byte is its own. */
  claims(byte: number): boolean;
  decompress(restoration: Restoration): DropReason | void;
}

/** A protocol other than IPv6, on a page of its own (RFC 8025). */
export interface PageDecompressor {
  readonly page: number;
  /** Restores a whole message, which `reader` holds from after the page switch. */
  decompress(reader: Reader, writer: Writer, ends: Ends, nowMs: number): DropReason | void;
}
