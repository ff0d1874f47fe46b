// What to make of an analysis: whether rohcd is worth running, and how to set it up.
import { Document, isScalar, visit } from 'yaml';
import { interfaceName } from '../../values/network.ts';
import { CARRIER_MODELS } from '../carriers.ts';
import { ETHERNET_MTU } from '../../packet/ethernet.ts';
import type { Options } from '../../codec/rohc/options.ts';
import type { Analysis } from './analyzer.ts';

/** Shares of the plain wire bytes. */
const WORTH_A_MENTION = 0.02;
const WORTH_RUNNING = 0.1;
/** What bundling has to save on top, to be worth its delay. */
const WORTH_BUNDLING = 0.03;

/** What keeps the saving low. */
export type Limit = 'no_packets' | 'uncompressed' | 'little_to_gain' | 'overhead';

export interface Advice {
  readonly benefit: 'none' | 'small' | 'clear';
  readonly bundling: boolean;
  /** Absent where the benefit is clear. */
  readonly limit?: Limit;
}

export function adviceFor(analysis: Analysis): Advice {
  const { plainWireBytes, unbundled, bundled, plainPackets } = analysis.total;
  if (plainPackets === 0) return { benefit: 'none', bundling: false, limit: 'no_packets' };
  const bundling = (unbundled.wireBytes - bundled.wireBytes) / plainWireBytes >= WORTH_BUNDLING;
  const saving = 1 - (bundling ? bundled : unbundled).wireBytes / plainWireBytes;
  if (saving >= WORTH_RUNNING) return { benefit: 'clear', bundling };
  const benefit = saving >= WORTH_A_MENTION ? 'small' : 'none';
  return { benefit, bundling, limit: limitOf(analysis) };
}

function limitOf({ total, uncompressed }: Analysis): Limit {
  const hindered = Object.values(uncompressed).reduce((sum, count) => sum + count, 0);
  if (2 * hindered >= total.plainPackets) return 'uncompressed';
  const { headerBytesIn, headerBytesOut } = total.unbundled;
  const shrunk = headerBytesIn - headerBytesOut;
  const saved = total.plainWireBytes - total.unbundled.wireBytes;
  // Either the headers had little to give, or most of what they gave did not reach the wire.
  const little = headerBytesIn / total.plainWireBytes < WORTH_RUNNING;
  return little || 2 * saved > shrunk ? 'little_to_gain' : 'overhead';
}

/** The engine takes less, but a configuration does not. */
const MIN_IDLE_TIMEOUT_MS = 1000;

/** YAML for the settings that were analysed. `sampled` is the interface, if one was. */
export function suggestedConfig({ link }: Analysis, advice: Advice, sampled?: string): string {
  const named = sampled !== 'any' && interfaceName.safeParse(sampled).success;
  const { examplePeer } = CARRIER_MODELS[link.carrier];
  const document = new Document({
    tunnel: { addresses: ['10.0.0.1/24'] },
    link: {
      interface: named ? sampled : 'eth0',
      carrier: link.carrier === 'ethernet' ? undefined : link.carrier,
      mtu: link.mtu === ETHERNET_MTU ? undefined : link.mtu,
      bundle_ms: advice.bundling ? link.bundleMs : undefined,
    },
    peers: [examplePeer],
    rohc: rohcSection(link.rohc),
  });
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
  });
  const remark = (path: (string | number)[], text: string): void => {
    (document.getIn(path, true) as { comment: string }).comment = ` ${text}`;
  };
  remark(['tunnel', 'addresses'], '10.0.0.2/24 on the other router');
  if (!named) remark(['link', 'interface'], 'the interface that leads to the other router');
  remark(['peers', 0, ...Object.keys(examplePeer)], "the other router's address on that link");
  return document.toString({ flowCollectionPadding: false });
}

/** Where two options disagree, this keeps the one that the engine obeys. */
function rohcSection(options: Options): object {
  const { nonRtpPorts, idleTimeoutMs, dialect } = options;
  return {
    mode: options.mode,
    cid: options.cid,
    max_cid: options.maxCid,
    profiles: options.profiles,
    dialect,
    reorder_ratio: options.reorderRatio,
    rtp_ports: options.rtpPorts?.filter((port) => !nonRtpPorts?.includes(port)),
    non_rtp_ports: nonRtpPorts,
    idle_timeout_ms: idleTimeoutMs && Math.max(idleTimeoutMs, MIN_IDLE_TIMEOUT_MS),
    tolerated_loss: options.toleratedLoss,
    timer_based_jitter_ms: dialect === 'rohc-lib' ? undefined : options.timerBasedJitterMs,
  };
}
