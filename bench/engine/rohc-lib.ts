// Finds an installed rohc-lib, and talks to our driver for it.
import { type ChildProcessByStdio, spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { compile } from '../compile.ts';
import { check } from '../report.ts';
import type { Timing } from './ours.ts';
import type { Workload } from './workload.ts';

function findFlags(): string[] | undefined {
  const prefix = process.env.ROHC_LIB_PREFIX;
  if (prefix)
    return [`-I${prefix}/include`, `-L${prefix}/lib`, `-Wl,-rpath,${prefix}/lib`, '-lrohc'];
  const { status, stdout } = spawnSync('pkg-config', ['--cflags', '--libs', 'rohc']);
  return status === 0 ? stdout.toString().trim().split(/\s+/) : undefined;
}

/** The path of the driver; undefined, with a message, where there is no rohc-lib. */
export function buildDriver(): string | undefined {
  const flags = findFlags();
  if (flags) return compile('engine/rohc-lib', flags);
  console.log(
    '\nrohc-lib is left out: pkg-config does not know "rohc", and ROHC_LIB_PREFIX is not set.',
  );
  return undefined;
}

function words(...values: number[]): Uint8Array {
  return new Uint8Array(Uint32Array.from(values).buffer);
}

export class RohcLibReplay {
  savedBytes = 0;
  private readonly child: ChildProcessByStdio<Writable, Readable, null>;
  private readonly lines: AsyncIterator<string, undefined>;

  private constructor(driver: string) {
    this.child = spawn(driver, { stdio: ['pipe', 'pipe', 'inherit'] });
    // If the driver fails, the missing answer says so.
    this.child.stdin.on('error', () => {});
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
  }

  static async record(driver: string, workload: Workload): Promise<RohcLibReplay> {
    const { packets, timesMs, firstTimed, traffic } = workload;
    const totalLength = packets.reduce((sum, { length }) => sum + length, 0);
    const input = Buffer.concat([
      words(packets.length, firstTimed, totalLength, Number(traffic.protocol === 'rtp')),
      ...packets.flatMap((packet, index) => [words(timesMs[index], packet.length), packet]),
    ]);
    const replay = new RohcLibReplay(driver);
    [replay.savedBytes] = await replay.ask(input);
    return replay;
  }

  async time(repeats = 1): Promise<Timing> {
    const [compressNs, decompressNs] = await this.ask(words(repeats));
    return { compressNs, decompressNs };
  }

  close(): void {
    this.child.stdin.end();
  }

  private async ask(input: Uint8Array): Promise<number[]> {
    this.child.stdin.write(input);
    const { value } = await this.lines.next();
    check(value !== undefined, "rohc-lib's driver failed");
    return value.split(' ').map(Number);
  }
}
