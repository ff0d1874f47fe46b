import type { FrameCounts } from '../capture/conversion.ts';
import type { ChannelParameters, DecompressionReport } from '../capture/decompress.ts';
import { Failure } from '../errors.ts';
import { DEFAULT_ETHER_TYPES } from '../carrier/ethernet/medium.ts';
import { defineCommand } from './command.ts';
import { convertFile, convertFlags, requirePackets, type Summary } from './convert.ts';
import { checkEngineOptions, engineOptions } from './engine-flags.ts';
import { flag, integer } from './flag-values.ts';
import { formatBytes, formatCount, formatNumber } from './format.ts';
import { DEFAULT_MEMORY_MB, MEMORY_FLAG } from './memory-flag.ts';

const etherType = { ...integer(0x0600, 0xffff), expected: 'an EtherType such as 0x88b5' };

export const decompress = defineCommand({
  usage: 'decompress <in> <out>',
  summary: 'Restore the IP packets in a capture of ROHC frames',
  flags: (parser) =>
    convertFlags(parser, 'pcap of raw IP')
      .options({
        ...flag('ethertype', etherType, "The link's EtherType for plain frames (0x8888)"),
        ...flag('control-ethertype', etherType, 'And for all its other frames (0x8889)'),
        ...MEMORY_FLAG,
      })
      .example('$0 decompress rohc.pcap ip.pcap', 'Frames from "compress", or from a live link')
      .epilogue('Without --cid, --profiles or --dialect, each is worked out from the capture.'),
  async run(flags) {
    const known = engineOptions(flags);
    await checkEngineOptions({ cid: 'large', ...known });
    const { CaptureDecompression } = await import('../capture/decompress.ts');
    const { MemoryLimit } = await import('../capture/memory-limit.ts');
    const etherTypes = {
      etherType: flags.ethertype ?? DEFAULT_ETHER_TYPES.etherType,
      controlEtherType: flags['control-ethertype'] ?? DEFAULT_ETHER_TYPES.controlEtherType,
    };
    const memory = new MemoryLimit(flags['memory-mb'] ?? DEFAULT_MEMORY_MB);
    const decompression = new CaptureDecompression(known, etherTypes, memory);
    await convertFile(flags, decompression, (counts, input) => {
      requireRohc(counts, input.name);
      const report = decompression.report();
      if (Object.keys(report.drops).length === 0) requirePackets(report.packets, input, counts);
      return summarise(report);
    });
  },
});

function requireRohc({ frames, skipped }: FrameCounts, inputName: string): void {
  if (frames === 0 || (skipped.not_rohc ?? 0) + (skipped.link_type ?? 0) < frames) return;
  throw new Failure(`${inputName} has no ROHC frames (EtherType 0x22F1, 0x8888 or 0x8889)`, {
    fix: "capture on the link's interface, not on the tunnel",
  });
}

function summarise(report: DecompressionReport): Summary {
  const { packets, bytesIn, bytesOut, ambiguous, evicted } = report;
  const sizes = `${formatBytes(bytesIn)} of ROHC became ${formatBytes(bytesOut)} of IP`;
  const lines = [
    `Restored ${formatCount(packets, 'packet')}: ${sizes}`,
    ...new Set(report.channels.map(describeReading)),
  ];
  const warnings = describeDrops(report);
  if (ambiguous > 0) {
    warnings.push(
      `${formatCount(ambiguous, 'packet')} could be read in more than one way; ` +
        'give --cid, --profiles and --dialect',
    );
  }
  if (evicted > 0) {
    warnings.push(
      `memory ran short, and a direction lost its contexts ${formatCount(evicted, 'time')}; ` +
        'raise --memory-mb, or filter the capture',
    );
  }
  return { fields: report, lines, warnings };
}

function describeReading({ cid, profiles, dialect }: ChannelParameters): string {
  return `Read as --cid ${cid} --profiles ${String(profiles)} --dialect ${dialect}`;
}

function describeDrops({ drops }: DecompressionReport): string[] {
  const reasons = Object.entries(drops);
  if (reasons.length === 0) return [];
  const total = reasons.reduce((sum, [, count]) => sum + count, 0);
  const list = reasons.map(([reason, count]) => `${reason} ${formatNumber(count)}`).join(', ');
  const advice = drops.no_context ? '; a flow can be read only from an IR packet on' : '';
  return [`could not restore ${formatCount(total, 'packet')} (${list})${advice}`];
}
