// A capture's IP packets as traffic. They are held in memory, because each seed sends them again.
import type { FrameCounts } from '../../capture/conversion.ts';
import { CaptureClock } from '../../capture/frame.ts';
import type { CaptureInput } from '../../capture/input.ts';
import { ipPacketOf } from '../../capture/link-layer.ts';
import { Failure } from '../../errors.ts';
import type { TimedPacket } from './spec.ts';

const MAX_PACKETS = 1_000_000;
const MAX_MEGABYTES = 256;

/** Longer silences are cut to this: a link's keepalives over a jump of years would take hours. */
const MAX_GAP_MS = 3_600_000;

/** The first `wanted` packets. */
export async function recordedTraffic(
  input: CaptureInput,
  counts: FrameCounts,
  wanted = Infinity,
): Promise<TimedPacket[]> {
  const clock = new CaptureClock(MAX_GAP_MS);
  const packets: TimedPacket[] = [];
  let size = 0;
  for await (const batch of input.batches()) {
    for (const frame of batch) {
      const packet = ipPacketOf(frame);
      counts.count(typeof packet === 'string' ? packet : undefined);
      if (typeof packet === 'string') continue;
      size += packet.length;
      if (packets.length === MAX_PACKETS || size > MAX_MEGABYTES * 1e6) {
        throw new Failure(`${input.name} has over ${MAX_PACKETS} packets or ${MAX_MEGABYTES} MB`, {
          fix: `take its first part with --packets ${packets.length} or fewer`,
        });
      }
      packets.push({ atMs: clock.advanceTo(frame), bytes: Buffer.from(packet) });
      if (packets.length === wanted) return packets;
    }
  }
  if (packets.length === 0) throw new Failure(`${input.name} has no whole IP packet`);
  return packets;
}
