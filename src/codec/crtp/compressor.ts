import { Reader } from '../../packet/cursor.ts';
import { Protocol } from '../../packet/headers.ts';
import { hasValidTcpChecksum } from '../../packet/tcp-header.ts';
import { HeaderCompressor } from '../vj/codec.ts';
import { isPlainAck } from '../vj/deltas.ts';
import { type Flow, type FlowInfo, FlowKey } from '../vj/flow.ts';
import { FlowTable } from '../vj/flow-table.ts';
import { Chain } from './chain.ts';
import { readContextState } from './context-state.ts';
import { NonTcpCompressor } from './non-tcp-compressor.ts';
import { type CrtpOptions, type Settings, settingsOf } from './options.ts';
import { IphcTcpFlow } from './tcp.ts';

/** A key adds the kind of checksum and the SSRC to a chain's octets. */
const KEY_SURPLUS = 5;

/** The sending end of RFC 2507, RFC 2508 and RFC 3545. */
export class CrtpCompressor extends HeaderCompressor {
  private readonly settings: Settings;
  private readonly chain: Chain;
  private readonly scratch: Uint8Array;
  private readonly key: FlowKey;
  private readonly tcp: FlowTable<IphcTcpFlow>;
  private readonly nonTcp: NonTcpCompressor;
  private readonly reader = new Reader();

  /** @throws RangeError if an option has a value that it cannot take */
  constructor(options: CrtpOptions = {}) {
    super();
    const settings = (this.settings = settingsOf(options));
    this.chain = new Chain(settings.maxHeader);
    this.scratch = new Uint8Array(settings.maxHeader);
    this.key = new FlowKey(settings.maxHeader + KEY_SURPLUS);
    this.tcp = new FlowTable(settings.tcpSpace, (cid) => new IphcTcpFlow(cid));
    this.nonTcp = new NonTcpCompressor(settings, this.chain, this.key, this.writer);
  }

  /** The N that ECRTP would give a new flow: each change is sent N + 1 times. */
  get n(): number {
    return this.nonTcp.robustness.n;
  }

  flows(): FlowInfo[] {
    return [...this.nonTcp.table.describe(), ...this.tcp.describe()];
  }

  protected writeHeader(
    bytes: Uint8Array,
    start: number,
    end: number,
    nowMs: number,
  ): Flow | undefined {
    const { chain, settings, nonTcp } = this;
    chain.parse(bytes, start, end);
    if (!chain.isRegular || !chain.isInferable(bytes, start, end, this.scratch)) return undefined;
    if (chain.transport === Protocol.Tcp) {
      return settings.tcp ? this.writeTcp(bytes, start, end, nowMs) : undefined;
    }
    const flow = settings.nonTcp ? nonTcp.flowOf(bytes, start, end, nowMs) : undefined;
    if (flow) this.protocol = nonTcp.write(flow, bytes, start, end, nowMs);
    return flow;
  }

  protected readFeedback(bytes: Uint8Array, start: number, end: number, nowMs: number): boolean {
    this.reader.reset(bytes, start, end);
    return readContextState(this.reader, {
      onState: (cid, isInvalid, generation) =>
        this.nonTcp.table.at(cid)?.receiveState(isInvalid, generation, nowMs),
      onTcpRequest: (cid) => this.tcp.at(cid)?.requestHeader(),
    });
  }

  private writeTcp(bytes: Uint8Array, start: number, end: number, nowMs: number): Flow | undefined {
    const { chain, key, tcp } = this;
    const ipAt = start + chain.ipAt;
    const tcpAt = start + chain.transportAt;
    // The far end would take a wrong checksum for a sign of loss.
    if (!isPlainAck(bytes, tcpAt) || !hasValidTcpChecksum(bytes, ipAt, tcpAt, end))
      return undefined;
    key.describeTcp(bytes, ipAt, tcpAt);
    const flow = tcp.find(key) ?? tcp.open(key, nowMs);
    if (flow) this.protocol = flow.write(this.writer, chain, bytes, start, end);
    return flow;
  }
}
