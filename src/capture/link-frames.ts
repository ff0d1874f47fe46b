// What a captured frame holds for a decompressor: under ROHC's own EtherType, or under a link's.
import { rohcScheme } from '../codec/rohc/scheme.ts';
import { Code, readControl } from '../link/native/wire/control.ts';
import { ABSENT, FrameKind, Frame as LinkFrame } from '../link/native/wire/frame.ts';
import { readOptions } from '../link/native/wire/options.ts';
import { type Options, settingsOf } from '../codec/rohc/options.ts';
import { type Frame, LinkType } from './frame.ts';
import {
  directionOf,
  dropUndeclaredFcs,
  EtherType,
  ipPacketOf,
  linkPayload,
  type SkipReason,
} from './link-layer.ts';

export interface LinkEtherTypes {
  readonly etherType: number;
  readonly controlEtherType: number;
}

export type Contents =
  /** `broadcast`: on the sender's channel to all its peers. */
  | { readonly kind: 'rohc'; readonly packets: Uint8Array[]; readonly broadcast: boolean }
  /** An IP packet that crossed as it was. */
  | { readonly kind: 'ip'; readonly packet: Uint8Array }
  /** The sender has agreed to compress with these options from now on. */
  | { readonly kind: 'agreement'; readonly options: Options };

const ROHC = rohcScheme({ rohc: {} });
const parsed = new LinkFrame();

/** Neither a guard nor a seal is verified: that takes the session, or the key. */
export function contentsOf(
  frame: Frame,
  types: LinkEtherTypes,
): (Contents & { readonly direction: string }) | SkipReason {
  const payload = linkPayload(frame);
  if (typeof payload === 'string') return payload === 'not_ip' ? 'not_rohc' : payload;
  const { etherType, link } = payload;
  const bare = etherType === EtherType.Rohc || etherType === types.etherType;
  if (!bare && etherType !== types.controlEtherType) return 'not_rohc';
  if (link.isCutShort) return 'cut_short';
  dropUndeclaredFcs(link);
  const contents = readLinkFrame(frame, link.at, link.end, bare);
  return typeof contents === 'string' ? contents : { ...contents, direction: directionOf(link) };
}

function readLinkFrame(
  frame: Frame,
  start: number,
  end: number,
  bare: boolean,
): Contents | SkipReason {
  const kind = parsed.parse(frame.bytes, start, end, bare);
  const packets: Uint8Array[] = [];
  for (let index = 0; index < parsed.count; index++) {
    packets.push(frame.bytes.subarray(parsed.starts[index], parsed.ends[index]));
  }
  switch (kind) {
    case FrameKind.Compressed:
      return { kind: 'rohc', packets, broadcast: parsed.groupEpoch !== ABSENT };
    case FrameKind.Uncompressed:
      return { kind: 'ip', packet: packets[0] };
    case FrameKind.Ethernet:
      return ipInside({
        ...frame,
        linkType: LinkType.Ethernet,
        bytes: packets[0],
        originalLength: 0,
        fcsLength: 0,
      });
    case FrameKind.Control:
      return agreementIn(parsed) ?? 'control';
    default:
      return 'malformed';
  }
}

function ipInside(tapFrame: Frame): Contents | SkipReason {
  const packet = ipPacketOf(tapFrame);
  return typeof packet === 'string' ? packet : { kind: 'ip', packet };
}

function agreementIn(frame: LinkFrame): Contents | undefined {
  const { code, options } = readControl(frame);
  if (code !== Code.ConfigureAck) return undefined;
  const agreed = readOptions(ROHC, options)?.parameters.scheme;
  if (!agreed) return undefined;
  return areValid(agreed) ? { kind: 'agreement', options: agreed } : undefined;
}

/** They come from the wire, and may name profiles that we do not have. */
function areValid(options: Options): boolean {
  try {
    settingsOf(options);
    return true;
  } catch {
    return false;
  }
}
