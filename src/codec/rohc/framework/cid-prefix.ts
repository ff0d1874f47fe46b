// A header's type octet with its CID (RFC 5795 §5.2.1), worked out once so that a fast path can
// write both in one store. Such a CID prefix has the octets from the top of a word down, with the type
// as zero. Its last octet says how many they are, and how far up the type goes.
import { isAddCid, PacketType } from './header.ts';

const enum Last {
  Size = 0x03,
  TypeFirst = 24,
  TypeSecond = 16,
  TypeShift = TypeFirst | TypeSecond,
}

export function cidPrefixOf(cid: number, largeCids: boolean): number {
  if (largeCids) {
    return Last.TypeFirst | (cid < 0x80 ? (cid << 16) | 2 : ((0x8000 | cid) << 8) | 3);
  }
  return cid === 0 ? Last.TypeFirst | 1 : ((PacketType.Padding | cid) << 24) | Last.TypeSecond | 2;
}

export function cidPrefixSize(cidPrefix: number): number {
  return cidPrefix & Last.Size;
}

/** Like `HeaderWriter.type`, but overwrites four octets. Returns where the prefix ends. */
export function writeCidPrefix(
  view: DataView,
  at: number,
  cidPrefix: number,
  type: number,
): number {
  view.setInt32(at, cidPrefix | (type << (cidPrefix & Last.TypeShift)));
  return at + (cidPrefix & Last.Size);
}

/** The type octet and the CID of an incoming packet, read once for all fast paths. */
export class CidPrefixReader {
  type = 0;
  cid = 0;
  /** Where they end. */
  end = 0;

  /** Looks at up to three octets. */
  read(rohc: Uint8Array, at: number, largeCids: boolean): void {
    let cid = !largeCids && isAddCid(rohc[at]) ? rohc[at++] & 0x0f : 0;
    this.type = rohc[at++];
    if (largeCids) {
      cid = rohc[at++];
      // A longer form than two octets makes a CID that no context has.
      if (cid >= 0x80) cid = ((cid & 0x7f) << 8) | rohc[at++];
    }
    this.cid = cid;
    this.end = at;
  }
}
