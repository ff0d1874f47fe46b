// What a captured frame holds for a decompressor: under ROHC's own EtherType, or under a link's.
import { rohcScheme } from '../codec/rohc/scheme.ts';
import { Code, readControl } from '../link/native/wire/control.ts';
import { Reassembler, Reassembly } from '../link/native/wire/fragments.ts';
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
  /** `broadcast`: on the sender's channel to all its peers. `lane` is empty for the default one. */
  | {
      readonly kind: 'rohc';
      readonly packets: Uint8Array[];
      readonly broadcast: boolean;
      readonly lane: string;
    }
  /** A fragment of a ROHC packet, which comes whole with the last. */
  | { readonly kind: 'fragment'; readonly lane: string }
  /** An IP packet that crossed as it was. */
  | { readonly kind: 'ip'; readonly packet: Uint8Array }
  /** The sender has agreed to compress with these options from now on. */
  | { readonly kind: 'agreement'; readonly options: Options };

/** The units that are being reassembled, by the stream of their fragments. */
export type OpenUnits = Map<string, Reassembler>;

/** The oldest gives way. */
const MAX_OPEN_UNITS = 64;
const MAX_UNIT = 0xffff;

const ROHC = rohcScheme({ rohc: {} });
const parsed = new LinkFrame();

/** Neither a guard nor a seal is verified: that takes the session, or the key. */
export function contentsOf(
  frame: Frame,
  types: LinkEtherTypes,
  units: OpenUnits,
): (Contents & { readonly direction: string }) | SkipReason {
  const payload = linkPayload(frame);
  if (typeof payload === 'string') return payload === 'not_ip' ? 'not_rohc' : payload;
  const { etherType, link } = payload;
  const bare = etherType === EtherType.Rohc || etherType === types.etherType;
  if (!bare && etherType !== types.controlEtherType) return 'not_rohc';
  if (link.isCutShort) return 'cut_short';
  dropUndeclaredFcs(link);
  const direction = directionOf(link);
  parsed.parse(frame.bytes, link.at, link.end, bare);
  const contents = parsed.fragment === ABSENT ? readWhole(frame) : readFragment(direction, units);
  return typeof contents === 'string' ? contents : { ...contents, direction };
}

function readFragment(direction: string, units: OpenUnits): Contents | SkipReason {
  const { kind, groupEpoch, lane } = parsed;
  if (kind !== FrameKind.Control && kind !== FrameKind.Compressed) return 'malformed';
  const stream = `${direction} ${kind} ${groupEpoch} ${lane}`;
  const unit = units.get(stream) ?? new Reassembler(MAX_UNIT);
  const progress = unit.add(parsed);
  units.delete(stream);
  if (progress === Reassembly.Failed) return 'malformed';
  if (progress === Reassembly.Incomplete) {
    if (units.size === MAX_OPEN_UNITS) units.delete([...units.keys()][0]);
    units.set(stream, unit);
    return kind === FrameKind.Control ? 'control' : { kind: 'fragment', lane: laneName() };
  }
  const whole = unit.bytes.slice(0, unit.length);
  if (kind === FrameKind.Compressed) {
    return compressed([whole]);
  }
  const isControl =
    parsed.parse(whole, 0, whole.length, false) === kind && parsed.fragment === ABSENT;
  return isControl ? (agreementIn(parsed) ?? 'control') : 'malformed';
}

function readWhole(frame: Frame): Contents | SkipReason {
  const packets: Uint8Array[] = [];
  for (let index = 0; index < parsed.count; index++) {
    packets.push(frame.bytes.subarray(parsed.starts[index], parsed.ends[index]));
  }
  switch (parsed.kind) {
    case FrameKind.Compressed:
      return compressed(packets);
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

function compressed(packets: Uint8Array[]): Contents {
  return { kind: 'rohc', packets, broadcast: parsed.groupEpoch !== ABSENT, lane: laneName() };
}

function laneName(): string {
  return parsed.lane === ABSENT ? '' : ` lane ${parsed.lane}`;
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
