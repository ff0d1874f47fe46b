import { Protocol } from '../../packet/headers.ts';
import { type FeedbackUrgency, type HeaderCompressor, HeaderDecompressor } from '../vj/codec.ts';
import { Chain } from './chain.ts';
import { StateReports } from './context-state.ts';
import { CRTP_DROP_REASONS, type CrtpDropReason, type Drop } from './drops.ts';
import { NonTcpDecompressor } from './non-tcp-decompressor.ts';
import { type CrtpOptions, type Settings, settingsOf } from './options.ts';
import { CrtpProtocol } from './protocols.ts';
import { tcpCidOfFull, TcpContext } from './tcp.ts';

/** The receiving end of RFC 2507, RFC 2508 and RFC 3545. */
export class CrtpDecompressor extends HeaderDecompressor<CrtpDropReason> {
  private readonly settings: Settings;
  private readonly chain: Chain;
  private readonly reports: StateReports;
  private readonly tcp: TcpContext[];
  private readonly nonTcp: NonTcpDecompressor;

  /**
   * @param paired the compressor of the opposite direction, which gets the CONTEXT_STATE packets
   * @throws RangeError if an option has a value that it cannot take
   */
  constructor(
    options: CrtpOptions = {},
    private readonly paired?: Pick<HeaderCompressor, 'receiveFeedback'>,
  ) {
    super(CRTP_DROP_REASONS);
    const settings = (this.settings = settingsOf(options));
    this.chain = new Chain(settings.maxHeader);
    this.tcp = Array.from({ length: settings.tcpSpace + 1 }, () => new TcpContext());
    this.reports = new StateReports(settings);
    this.nonTcp = new NonTcpDecompressor(settings, this.reader, this.writer, this.reports);
  }

  /** Each context sees its own gaps, except one of 16 packets: this count lets it suspect those. */
  reportLoss(): void {
    this.nonTcp.lostFrames++;
  }

  get feedbackUrgency(): FeedbackUrgency {
    return this.reports.urgency;
  }

  /** What it writes is one packet of the protocol CONTEXT_STATE. Another may be pending after it. */
  takeFeedback(out: Uint8Array, outStart = 0, outEnd = out.length): number {
    const { writer } = this;
    writer.reset(out, outStart, outEnd);
    this.reports.take(writer);
    this.stats.feedbackBytes += writer.at - outStart;
    return writer.at - outStart;
  }

  protected restore(protocol: number, nowMs: number): Drop {
    const { reader, settings, nonTcp } = this;
    this.reports.nowMs = nowMs;
    if (reader.remaining <= 0) return 'malformed';
    switch (protocol) {
      case CrtpProtocol.Rtp8:
      case CrtpProtocol.Udp8:
      case CrtpProtocol.Rtp16:
      case CrtpProtocol.Udp16:
      case CrtpProtocol.RtpX8:
      case CrtpProtocol.RtpX16:
        if (!settings.nonTcp || settings.variant === 'iphc') return 'malformed';
        return nonTcp.restoreSequenced(protocol);
      case CrtpProtocol.NonTcp:
        return settings.nonTcp ? nonTcp.restoreNonTcp() : 'malformed';
      case CrtpProtocol.Tcp:
      case CrtpProtocol.TcpNoDelta:
        return settings.tcp ? this.restoreTcp(protocol === CrtpProtocol.Tcp) : 'malformed';
      case CrtpProtocol.FullHeader:
        return this.restoreFull();
      case CrtpProtocol.ContextState:
        this.paired?.receiveFeedback(reader.bytes, nowMs, reader.at, reader.end);
        return undefined;
      default:
        return 'malformed';
    }
  }

  private restoreFull(): Drop {
    const { chain, reader, writer, settings } = this;
    const { bytes: out, at: start } = writer;
    chain.parse(reader.bytes, reader.at, reader.end);
    const isTcp = chain.transport === Protocol.Tcp;
    if (chain.size === 0 || !(isTcp ? settings.tcp : settings.nonTcp)) return 'malformed';
    writer.payload(reader.bytes, reader.at, reader.end);
    const end = writer.at;
    if (writer.overflowed || !chain.canHold(end - start)) return 'too_large';
    if (!isTcp) return this.nonTcp.restoreFull(chain, out, start, end);

    const cid = tcpCidOfFull(chain, out, start);
    if (cid > settings.tcpSpace) return 'cid_out_of_range';
    this.tcp[cid].restoreFull(chain, out, start, end);
    this.reports.withdraw(cid, true);
    return undefined;
  }

  private restoreTcp(hasDeltas: boolean): Drop {
    const { reader, reports } = this;
    const cid = reader.u8();
    if (cid > this.settings.tcpSpace) return 'cid_out_of_range';
    const drop = this.tcp[cid].restore(reader, this.writer, hasDeltas);
    if (drop) reports.requestTcpHeader(cid);
    else if (!hasDeltas) reports.withdraw(cid, true);
    return drop;
  }
}
