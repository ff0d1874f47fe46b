// After a loss the far end applies our differences to an older header, and only TCP's checksum can
// tell. It cannot if the two headers have the same sum: when the acknowledgment has risen by as much
// as the window has shrunk, or when they differ only in IP-ID, TTL or TOS. So the compressor keeps
// the sums of the last few headers, and sends no differences that would pass against a wrong one.
import { readU16 } from '../../packet/bytes.ts';
import { addWords } from '../../packet/checksum.ts';
import { Ipv4, Ipv6, Tcp } from '../../packet/headers.ts';
import { isIpv4 } from '../../packet/ip.ts';
import { type TcpDeltas, TcpReference } from './deltas.ts';
import { Flow, HASH_START, mixHash } from './flow.ts';

/** The last header and those before it; a power of two. */
const REMEMBERED = 8;

const enum Entry {
  /** Of the ports, sequence number, acknowledgment, window and urgent pointer. */
  Sum,
  OptionsSum,
  DataLength,
  /** Of those fields and the IP header's, which tells a harmless twin from a wrong one. */
  Hash,
  Size,
}

/** The compressor's side of a TCP connection. */
export class TcpFlow extends Flow {
  readonly last = new TcpReference();
  private readonly entries = new Int32Array(REMEMBERED * Entry.Size);
  private saved = 0;

  override reset(): void {
    super.reset();
    this.last.size = this.saved = 0;
  }

  /** Makes a packet's headers the reference. The offsets count from `start`. */
  save(
    bytes: Uint8Array,
    start: number,
    end: number,
    size: number,
    tcpAt: number,
    idAt: number,
  ): void {
    const { last, entries } = this;
    last.save(bytes, start, end, size, tcpAt, idAt);
    this.headerSize = size;

    const { header } = last;
    const sum =
      addWords(0, header, tcpAt, tcpAt + Tcp.DataOffset) +
      readU16(header, tcpAt + Tcp.Window) +
      readU16(header, tcpAt + Tcp.UrgentPointer);
    const at = (this.saved++ % REMEMBERED) * Entry.Size;
    entries[at + Entry.Sum] = sum;
    entries[at + Entry.OptionsSum] = addWords(0, header, tcpAt + Tcp.Size, size);
    entries[at + Entry.DataLength] = last.dataLength;
    entries[at + Entry.Hash] = hashOf(last);
  }

  /** Whether these differences could pass the checksum against an older header, and come out wrong. */
  isAmbiguous(deltas: TcpDeltas, sendsOptions: boolean): boolean {
    const { entries, saved } = this;
    const newest = ((saved - 1) % REMEMBERED) * Entry.Size;
    const uses = deltas.dataLengthUses;
    for (let at = 0; at < Math.min(saved, REMEMBERED) * Entry.Size; at += Entry.Size) {
      const data = uses * (entries[at + Entry.DataLength] - entries[newest + Entry.DataLength]);
      const options = sendsOptions
        ? 0
        : entries[at + Entry.OptionsSum] - entries[newest + Entry.OptionsSum];
      const error = entries[at + Entry.Sum] - entries[newest + Entry.Sum] + data + options;
      if (Math.abs(error) % 0xffff !== 0) continue;
      if (data !== 0 || entries[at + Entry.Hash] !== entries[newest + Entry.Hash]) return true;
    }
    return false;
  }
}

/** Leaves out what every packet brings anew: lengths, checksums and flags. */
function hashOf({ header, tcpAt }: TcpReference): number {
  const v4 = isIpv4(header, 0);
  const lengthAt = v4 ? Ipv4.Length : Ipv6.Length;
  let hash = HASH_START;
  for (let at = 0; at < tcpAt + Tcp.DataOffset; at += 2) {
    if (at !== lengthAt && !(v4 && at === Ipv4.Checksum)) hash = mixHash(hash, readU16(header, at));
  }
  return mixHash(hash, readU16(header, tcpAt + Tcp.Window));
}
