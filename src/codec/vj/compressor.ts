import { readU16, sameBytes } from '../../packet/bytes.ts';
import { Ipv4, Protocol, Tcp } from '../../packet/headers.ts';
import { hasValidTcpChecksum, tcpHeaderSize } from '../../packet/tcp-header.ts';
import { HeaderCompressor } from './codec.ts';
import { Comparison, copyHeader, isPlainAck, TcpDeltas, type TcpReference } from './deltas.ts';
import { type FlowInfo, FlowKey } from './flow.ts';
import { FlowTable } from './flow-table.ts';
import { HAS_SLOT, maxSlotIdOf, soundIpHeaderSize, type VjOptions, VjProtocol } from './format.ts';
import { TcpFlow } from './tcp-flow.ts';

/** Two IPv4 addresses and two ports. */
const KEY_SIZE = 12;

/** The sending end of RFC 1144 (§3.2.3). */
export class VjCompressor extends HeaderCompressor {
  private readonly table: FlowTable<TcpFlow>;
  private readonly compressSlotId: boolean;
  private readonly key = new FlowKey(KEY_SIZE);
  private readonly deltas = new TcpDeltas();
  private lastSlot = -1;

  /** @throws RangeError if an option has a value that it cannot take */
  constructor(options: VjOptions = {}) {
    super();
    this.table = new FlowTable(maxSlotIdOf(options), (slot) => new TcpFlow(slot));
    this.compressSlotId = options.compressSlotId ?? false;
  }

  flows(): FlowInfo[] {
    return this.table.describe();
  }

  protected writeHeader(
    bytes: Uint8Array,
    start: number,
    end: number,
    nowMs: number,
  ): TcpFlow | undefined {
    const { key, table, deltas, writer } = this;
    const tcpAt = soundIpHeaderSize(bytes, start, end);
    if (tcpAt === 0 || bytes[start + Ipv4.Protocol] !== Protocol.Tcp) return undefined;
    const tcp = start + tcpAt;
    const size = tcpAt + tcpHeaderSize(bytes, tcp, end);
    if (size === tcpAt || !isPlainAck(bytes, tcp)) return undefined;
    // The far end would take a wrong checksum for a sign of loss.
    if (!hasValidTcpChecksum(bytes, start, tcp, end)) return undefined;
    key.describeTcp(bytes, start, tcp);
    const flow = table.find(key) ?? table.open(key, nowMs);
    if (!flow) return undefined;

    if (
      keepsConstants(flow.last, bytes, start, size) &&
      deltas.compare(flow.last, bytes, start, end - start - size) === Comparison.Compressible &&
      !flow.isAmbiguous(deltas, false)
    ) {
      this.protocol = VjProtocol.Compressed;
      const hasSlot = !this.compressSlotId || flow.cid !== this.lastSlot;
      writer.u8(deltas.mask | (hasSlot ? HAS_SLOT : 0));
      if (hasSlot) writer.u8(flow.cid);
      writer.u16(readU16(bytes, tcp + Tcp.Checksum));
      deltas.write(writer);
    } else {
      this.protocol = VjProtocol.Uncompressed;
      copyHeader(bytes, start, writer.bytes, writer.at, size);
      writer.fill(writer.at + Ipv4.Protocol, flow.cid);
      writer.at += size;
    }
    this.lastSlot = flow.cid;
    flow.save(bytes, start, end, size, tcpAt, Ipv4.Id);
    return flow;
  }

  /** RFC 1144 has none. */
  protected readFeedback(): boolean {
    return false;
  }
}

/** Header lengths, TOS, DF, TTL, and the options of IP and of TCP. */
function keepsConstants(
  last: TcpReference,
  bytes: Uint8Array,
  start: number,
  size: number,
): boolean {
  const { header, tcpAt } = last;
  const optionsAt = tcpAt + Tcp.Size;
  return (
    size === last.size &&
    sameBytes(header, 0, bytes, start, Ipv4.Length) &&
    sameBytes(header, Ipv4.Flags, bytes, start + Ipv4.Flags, Ipv4.Checksum - Ipv4.Flags) &&
    sameBytes(header, Ipv4.Size, bytes, start + Ipv4.Size, tcpAt - Ipv4.Size) &&
    sameBytes(header, optionsAt, bytes, start + optionsAt, size - optionsAt)
  );
}
