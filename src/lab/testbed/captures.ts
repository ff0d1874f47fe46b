// Saves what a run recorded, as one pcap file for each interface.
import { LinkType } from '../../capture/frame.ts';
import { writeOutput } from '../../capture/output.ts';
import { PcapWriter } from '../../capture/pcap.ts';
import type { TappedPacket } from '../network/host-worker.ts';
import type { Recordings } from './count.ts';

/** The files are named `prefix-near-link.pcap`, and so on. */
export async function saveCaptures(prefix: string, recordings: Recordings): Promise<void> {
  for (const end of ['near', 'far'] as const) {
    const { before, link, tunnel } = recordings[end];
    await save(`${prefix}-${end}-link.pcap`, LinkType.Ethernet, before.concat(link));
    if (tunnel) await save(`${prefix}-${end}-tunnel.pcap`, LinkType.Raw, tunnel);
  }
}

async function save(
  path: string,
  linkType: LinkType,
  packets: readonly TappedPacket[],
): Promise<void> {
  const writer = new PcapWriter(linkType);
  for (const { atMs, bytes } of packets) {
    const [seconds, nanoseconds] = [Math.floor(atMs / 1000), (atMs % 1000) * 1e6];
    writer.add({ seconds, nanoseconds, fine: false }, bytes);
  }
  await writeOutput(path, [writer.finish()]);
}
