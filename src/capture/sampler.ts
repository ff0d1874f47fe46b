// The process that live.ts starts. It writes what `cap` captures to standard output, as a pcap.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { reasonOf } from '../errors.ts';
import { LinkType, type Timestamp } from './frame.ts';
import { MAX_SAMPLE_MEGABYTES, type SampleRequest, type SamplerMessage } from './live.ts';
import { PcapWriter } from './pcap.ts';

interface Cap {
  /** Returns the name of the link type. Each frame is then put into `buffer`. */
  open(device: string, filter: string, kernelBufferSize: number, buffer: Buffer): string;
  on(event: 'packet', listener: (length: number) => void): void;
  close(): void;
}

/** `cap` sets this itself. */
const SNAP_LENGTH = 65_535;
/** libpcap may spend a whole snap length of this on each frame. */
const KERNEL_BUFFER_SIZE = 64 * 1024 * 1024;

/** For any other, `cap` gives a text that ends in the number. */
const LINK_TYPES: Partial<Record<string, LinkType>> = {
  NULL: LinkType.Null,
  ETHERNET: LinkType.Ethernet,
  IEEE802_11_RADIO: LinkType.Radiotap,
  RAW: LinkType.Raw,
  LINKTYPE_LINUX_SLL: LinkType.LinuxSll,
};
const UNKNOWN_LINK_TYPE = 0xffff;

function tell(message: SamplerMessage): void {
  process.send?.(message);
}

function loadCap(): Cap | undefined {
  const require = createRequire(import.meta.url);
  let path: string;
  try {
    path = require.resolve('cap');
  } catch {
    return void tell({ type: 'absent' });
  }
  try {
    return new (require(path) as { Cap: new () => Cap }).Cap();
  } catch (error) {
    return void tell({ type: 'unloadable', reason: reasonOf(error).split('\n')[0] });
  }
}

/** `cap` does not pass on the kernel's timestamps. */
function now(): Timestamp {
  const ms = performance.timeOrigin + performance.now();
  return { seconds: Math.floor(ms / 1000), nanoseconds: (ms % 1000) * 1e6, fine: false };
}

function record(cap: Cap, buffer: Buffer, linkType: LinkType, durationMs: number): void {
  const writer = new PcapWriter(linkType);
  const endMs = performance.now() + durationMs;
  let written = 0;
  const write = (bytes: Uint8Array): void => {
    try {
      writeFileSync(1, bytes);
      written += bytes.length;
    } catch (error) {
      stop({ type: 'unwritable', reason: reasonOf(error) });
    }
  };
  cap.on('packet', (length) => {
    writer.add(now(), buffer.subarray(0, length));
    // At once, so that a crash or a signal loses nothing.
    write(writer.take());
    if (written >= MAX_SAMPLE_MEGABYTES * 1e6) stop({ type: 'full' });
    // No timer fires while `cap` has frames waiting.
    else if (performance.now() >= endMs) stop();
  });
  const timer = setTimeout(stop, durationMs);
  function stop(message?: SamplerMessage): void {
    if (message) tell(message);
    clearTimeout(timer);
    cap.close();
    process.channel?.unref();
  }
  // The parent is gone.
  process.on('disconnect', () => process.exit());
  write(writer.finish());
  tell({ type: 'started' });
}

function sample({ interfaceName, filter, durationMs }: SampleRequest): void {
  const cap = loadCap();
  if (!cap) return;
  const buffer = Buffer.alloc(SNAP_LENGTH);
  let linkName: string;
  try {
    linkName = cap.open(interfaceName, filter, KERNEL_BUFFER_SIZE, buffer);
  } catch (error) {
    // libpcap gives no text for some of its errors.
    return tell({ type: 'refused', reason: reasonOf(error) || 'it is missing, or not up' });
  }
  const linkType =
    LINK_TYPES[linkName] ?? Number(/ (\d+)$/.exec(linkName)?.[1] ?? UNKNOWN_LINK_TYPE);
  record(cap, buffer, linkType, durationMs);
}

sample(JSON.parse(process.argv[2]) as SampleRequest);
