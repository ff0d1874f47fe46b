// Prints what the traffic of captures takes on an Ethernet, as a share of what it takes without
// rohcd: `rohcd analyze`'s figure without bundling. Run `npm run build` first.
// usage: node scripts/wire-on-captures.js FOLDER...
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { CaptureInput } from '../dist/capture/input.js';
import { Analyzer } from '../dist/lab/analysis/analyzer.js';

const ROUND_TRIPS_MS = [0, 100, 600];
/** A shorter capture is mostly the first packets of its flows. */
const LONG_CAPTURE = 100;

async function measure(path, roundTripMs) {
  const analyzer = new Analyzer({ rohc: {}, mtu: 1500, bundleMs: 10, delayMs: roundTripMs / 2 });
  for await (const batch of new CaptureInput(path).batches()) {
    for (const frame of batch) analyzer.take(frame);
  }
  const { plainPackets, plainWireBytes, unbundled } = analyzer.finish().total;
  return { packets: plainPackets, share: unbundled.wireBytes / plainWireBytes };
}

const printRow = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const formatShare = (share) => share.toFixed(3);

printRow('Capture', 'Packets', ...ROUND_TRIPS_MS.map((ms) => `${ms} ms`));
printRow('-', '-:', ...ROUND_TRIPS_MS.map(() => '-:'));
const files = [];
for (const folder of process.argv.slice(2)) {
  for (const name of readdirSync(folder).filter((each) => each.includes('.pcap'))) {
    const runs = [];
    for (const ms of ROUND_TRIPS_MS) runs.push(await measure(join(folder, name), ms));
    const file = { packets: runs[0].packets, shares: runs.map(({ share }) => share) };
    if (file.packets === 0) continue;
    files.push(file);
    printRow(name, file.packets, ...file.shares.map(formatShare));
  }
}

function printSummary(title, some, summarise) {
  const columns = ROUND_TRIPS_MS.map((_, index) => some.map(({ shares }) => shares[index]));
  printRow(`${title} of ${some.length}`, '', ...columns.map(summarise).map(formatShare));
}

printSummary('Geometric mean', files, (shares) =>
  Math.exp(shares.reduce((sum, share) => sum + Math.log(share), 0) / shares.length),
);
const long = files.filter(({ packets }) => packets >= LONG_CAPTURE);
printSummary(`With ${LONG_CAPTURE} packets or more, the worst`, long, (shares) =>
  Math.max(...shares),
);
