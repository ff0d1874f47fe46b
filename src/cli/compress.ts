import type { CompressorStats } from '../codec/rohc/compressor.ts';
import { defineCommand } from './command.ts';
import { convertFile, convertFlags, requirePackets, type Summary } from './convert.ts';
import { checkEngineOptions, engineOptions } from './engine-flags.ts';
import { formatCount, formatNumber, formatPercent, formatTable } from './format.ts';

export const compress = defineCommand({
  usage: 'compress <in> <out>',
  summary: "Compress a capture's IP packets into a pcap of ROHC frames",
  flags: (parser) =>
    convertFlags(parser, 'pcap with EtherType 0x22F1')
      .example('$0 compress call.pcap rohc.pcap', 'One-way mode, small CIDs')
      .epilogue('Defaults: --mode u --cid small --profiles v1 --dialect rfc'),
  async run(flags) {
    const options = engineOptions(flags);
    await checkEngineOptions(options);
    const { CaptureCompression } = await import('../capture/compress.ts');
    const compression = new CaptureCompression(options);
    await convertFile(flags, compression, (counts, input) => {
      const { stats } = compression.compressor;
      requirePackets(stats.packets, input, counts);
      return summarise(stats, input.name);
    });
  },
});

function summarise(stats: CompressorStats, inputName: string): Summary {
  const { packets, bytesIn, bytesOut, headerBytesIn, headerBytesOut } = stats;
  const fields = { packets, bytesIn, bytesOut, headerBytesIn, headerBytesOut };
  const lines = [`Compressed ${formatCount(packets, 'packet')}`];
  if (packets === 0) return { fields, lines, warnings: [`${inputName} has no whole IP packet`] };
  const row = (label: string, before: number, after: number, decimals = 0): string[] => [
    label,
    formatNumber(before, decimals),
    formatNumber(after, decimals),
    formatPercent(before - after, before),
  ];
  const table = formatTable([
    ['', 'Before', 'After', 'Saved'],
    row('Header bytes per packet', headerBytesIn / packets, headerBytesOut / packets, 1),
    row('Bytes in all', bytesIn, bytesOut),
  ]);
  return { fields, lines: [...lines, table], warnings: [] };
}
