// What both kinds of measurement share: the settings, the choice of bridge, progress and captures.
import { accessSync, constants, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, reasonOf } from '../../errors.ts';
import type { ChannelModel } from '../../lab/channel.ts';
import { saveCaptures } from '../../lab/testbed/captures.ts';
import { netemObstacle } from '../../lab/testbed/netem.ts';
import type { BridgeKind, DaemonSettings, Setup } from '../../lab/testbed/setup.ts';
import { runTestbed, type TestbedResult } from '../../lab/testbed/testbed.ts';
import { DAEMON_OPTIONS } from '../../codec/rohc/options.ts';
import { checkEngineOptions, engineOptions, withoutUndefined } from '../engine-flags.ts';
import { formatNumber } from '../format.ts';
import { interruption } from '../interruption.ts';
import { Progress } from '../progress.ts';
import type { TestbedFlags } from './flags.ts';

/** The configuration has the library's options, in snake case. */
export async function daemonSettings(flags: TestbedFlags): Promise<DaemonSettings> {
  const options = engineOptions(flags);
  await checkEngineOptions({ ...DAEMON_OPTIONS, ...options });
  const asKey = (name: string): string => name.replace(/[A-Z]/g, '_$&').toLowerCase();
  return {
    rohc: Object.fromEntries(Object.entries(options).map(([name, value]) => [asKey(name), value])),
    link: withoutUndefined({
      guard: flags.guard,
      resequence_ms: flags['resequence-ms'],
      bundle_ms: flags['bundle-ms'],
    }),
  };
}

export class Session {
  readonly speed: number;
  readonly runs: number;
  private readonly signal = interruption();
  private readonly progress = new Progress();

  private constructor(
    private readonly flags: TestbedFlags,
    readonly bridge: BridgeKind,
    /** Why it is not netem, unless the user chose so. */
    private readonly obstacle?: string,
  ) {
    this.speed = flags.speed ?? 1;
    this.runs = flags.runs ?? 1;
  }

  /** Refuses now what would otherwise fail after minutes of traffic. */
  static async open(flags: TestbedFlags, channels: readonly ChannelModel[]): Promise<Session> {
    const obstacle = flags.bridge === 'built-in' ? undefined : await netemObstacle(channels);
    if (obstacle && flags.bridge === 'netem') {
      const fix = 'leave out --bridge netem';
      throw new Failure(obstacle, {
        fix: obstacle.includes('kernel') ? `${fix}, or use scripts/testbed-vm.sh` : fix,
      });
    }
    if (flags.captures !== undefined) makeFolder(flags.captures);
    return new Session(flags, flags.bridge ?? (obstacle ? 'built-in' : 'netem'), obstacle);
  }

  describeBridge(): string {
    if (this.bridge === 'netem') return "the kernel's, with netem";
    return this.obstacle ? `built-in, because ${this.obstacle}` : 'built-in';
  }

  /** `name` labels its progress and its captures. */
  async measure(name: string, setup: Omit<Setup, 'bridge' | 'speed'>): Promise<TestbedResult> {
    const { bridge, speed, runs, signal, progress, flags } = this;
    const label = (run: number): string => `${name}, run ${run + 1} of ${runs}`;
    const packets = formatNumber(setup.traffic.packets);
    try {
      return await runTestbed(
        { bridge, speed, ...setup },
        {
          runs,
          firstSeed: flags.seed ?? 1,
          signal,
          onProgress: (run, sent) =>
            progress.update(() => `${label(run)}: ${formatNumber(sent)} of ${packets} packets`),
          async onRun(run, { result, recordings }) {
            progress.clear();
            const counts = (['sent', 'arrived', 'delivered', 'wrong'] as const).map(
              (figure) => `${formatNumber(result[figure])} ${figure}`,
            );
            console.error(`  ${label(run)}: ${counts.join(', ')}`);
            if (flags.captures === undefined) return;
            await saveCaptures(join(flags.captures, `${name}-run${run + 1}`), recordings);
          },
        },
      );
    } finally {
      progress.clear();
    }
  }
}

function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true });
    accessSync(path, constants.W_OK);
  } catch (cause) {
    throw new Failure(`cannot save captures in ${path}: ${reasonOf(cause)}`, { cause });
  }
}
