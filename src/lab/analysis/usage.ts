// What an analysis counts, for a flow or for all of them.
import { addFields } from '../../link/core/status.ts';

/** What traffic takes between two daemons. */
export class LinkUsage {
  /** The headers that were compressed, and the ROHC headers that they became. */
  headerBytesIn = 0;
  headerBytesOut = 0;
  feedbackBytes = 0;
  /** All that is sent both ways, less Ethernet's header and padding and a short frame's length. */
  contentBytes = 0;
  /** Frames in both directions, feedback's too, with Ethernet header and padding. */
  wireBytes = 0;
}

export type LinkName = 'unbundled' | 'bundled';

export class Usage {
  // These five are of the packets as captured, and as `rohcd compress` counts them.
  packets = 0;
  bytesIn = 0;
  bytesOut = 0;
  headerBytesIn = 0;
  headerBytesOut = 0;

  // The rest are of the packets as they were on the wire.
  plainPackets = 0;
  plainBytes = 0;
  /** As ordinary Ethernet frames. */
  plainWireBytes = 0;
  readonly unbundled = new LinkUsage();
  readonly bundled = new LinkUsage();
}

export function addUsage(total: Usage, more: Usage): Usage {
  total.packets += more.packets;
  total.bytesIn += more.bytesIn;
  total.bytesOut += more.bytesOut;
  total.headerBytesIn += more.headerBytesIn;
  total.headerBytesOut += more.headerBytesOut;
  total.plainPackets += more.plainPackets;
  total.plainBytes += more.plainBytes;
  total.plainWireBytes += more.plainWireBytes;
  addFields(total.unbundled, more.unbundled);
  addFields(total.bundled, more.bundled);
  return total;
}

/** Flows that share a frame pay fractions of it, so its bytes are rounded, once they are added. */
export function sumOf(usages: readonly Usage[]): Usage {
  const sum = usages.reduce(addUsage, new Usage());
  for (const link of [sum.unbundled, sum.bundled]) {
    link.contentBytes = Math.round(link.contentBytes);
    link.wireBytes = Math.round(link.wireBytes);
  }
  return sum;
}
