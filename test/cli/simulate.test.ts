import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EXPERIMENTS } from '../../src/lab/experiments.ts';
import { simulate } from '../../src/lab/simulation/simulate.ts';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { pcapOf } from '../support/captures.ts';
import { rohcd, scratchFolder } from '../support/cli.ts';

const run = (flags, options) => rohcd(['simulate', ...flags.split(' ')], options);
const json = async (flags, options) => JSON.parse((await run(`${flags} --json`, options)).stdout);

describe('rohcd simulate', () => {
  test('prints loss, our own faults and bytes apart', async () => {
    const { status, stdout, stderr } = await run('--packets 500 --outages 10s+20s --guard');
    expect([status, stderr]).toEqual([0, '']);
    for (const line of [
      /^Link +mode r, large CIDs, .*guarded$/m,
      /^Forward +20 s out at 10 s$/m,
      /^Lost on the link +100 +20\.0%$/m,
      /^Arrived but undelivered +0 /m,
      /^Delivered with a wrong header +0 /m,
      /^Headers +28\.00 +\d\.\d\d /m,
      /^Forward on the wire +106\.00 /m,
    ]) {
      expect(stdout).toMatch(line);
    }
  });

  test('gives each flag to the simulator, and its results back as JSON', async () => {
    const printed = await json(
      '--traffic voice --flows 2 --packets 300 --ip-id jumping --interval-ms 30 --mode o --cid small ' +
        '--loss 10% --burst-loss 0.2 --burst-length 5 --jitter-ms 9 --reorder 5% --reorder-depth 2 ' +
        '--duplicate 1% --bit-error-rate 1e-5 --reverse-delay-ms 250 --reverse-outages 1s+1m,2h+5ms ' +
        '--bundle-ms 5 --guard --resequence-ms 80 --mtu 300 --no-negotiate --seeds 2 --seed 9',
    );
    const outages = [
      { startMs: 1000, durationMs: 60_000 },
      { startMs: 7_200_000, durationMs: 5 },
    ];
    const scenario = {
      traffic: { kind: 'voice', flows: 2, packets: 300, ipId: 'jumping', intervalMs: 30 },
      forward: {
        loss: 0.1,
        burstLoss: 0.2,
        burstLength: 5,
        jitterMs: 9,
        reorder: 0.05,
        reorderDepth: 2,
        duplicate: 0.01,
        bitErrorRate: 1e-5,
      },
      reverse: { delayMs: 250, outages },
      rohc: { mode: 'o', cid: 'small' },
      link: { bundleMs: 5, guard: true, resequenceMs: 80, mtu: 300, negotiate: false },
    };
    expect(printed).toMatchObject({
      ...scenario,
      ...simulate(scenario, { seeds: 2, firstSeed: 9 }),
    });
  });

  test('runs an experiment by name, with any changes', async () => {
    expect(await json('--experiment burst-50-reverse-delay --burst-length 175')).toMatchObject({
      forward: { burstLoss: 0.5, burstLength: 175 },
      reverse: { delayMs: 300 },
      mean: { sent: 10_000 },
    });
  });

  test('sets all the experiments beside the published figures', async () => {
    const { stdout } = await run('--experiment all --packets 100');
    for (const { name } of EXPERIMENTS) expect(stdout).toMatch(new RegExp(`^${name} +100 `, 'm'));
    expect(stdout).toMatch(/^burst-50 .* 34 +1045\/230$/m);
  });

  test("sends a capture's packets at their own times", async () => {
    const traffic = builtInTraffic({ kind: 'tcp', packets: 80 }, 1);
    const input = pcapOf([...traffic].map(({ bytes }) => bytes));
    const { mean } = await json('--capture - --packets 51', { input });
    expect(mean).toMatchObject({ sent: 51, delivered: 51, durationMs: 1000 });
    const stderr = 'rohcd: standard input has no whole IP packet\n';
    expect(await run('--capture -', { input: pcapOf([]) })).toMatchObject({ status: 1, stderr });
  });

  test('writes a trace', async () => {
    const cwd = scratchFolder();
    await run('--packets 20 --outages 1s+1ms --trace trace.csv', { cwd });
    const trace = readFileSync(join(cwd, 'trace.csv'), 'utf8');
    expect(trace).toMatch(/^time_ms,event,bytes,fate\n0\.000,packet,\d+,delivered\n/);
    expect(trace).toMatch(/^1000\.000,packet,\d+,lost$/m);
    expect(trace).toMatch(/^[\d.]+,feedback,\d+,delivered$/m);
  });

  test("writes a page that opens with the channel asked for, and has the terminal's saving", async () => {
    const cwd = scratchFolder();
    const { stdout } = await run('--packets 300 --delay-ms 40 --html page.html', { cwd });
    const page = readFileSync(join(cwd, 'page.html'), 'utf8');
    const [, saving] = /^Forward on the wire .* (\S+%)$/m.exec(stdout);
    expect(page).toContain(`<b>${saving}</b><span>saved on the wire`);
    expect(/<h2>(.*?)</.exec(page)[1]).toBe('Header size over time');
  });

  test.each([
    ['--loss 50', '--loss takes a share such as 25% or 0.25, not "50"'],
    ['--seeds 0', '--seeds takes a whole number from 1 to 100,000, not "0"'],
    ['--outages 30+60', 'a start and a length such as 30s+10m'],
    ['--reverse-burst-loss 99%', 'at most 97.2% of frames; lower --reverse-burst-loss'],
    ['--capture x --traffic voice', 'capture and traffic are mutually exclusive'],
    ['--trace x --html ./x', '--trace and --html name the same file'],
    ['--experiment all --trace x', '--trace takes one experiment'],
  ])('refuses %s', async (flags, reason) => {
    const stderr = expect.stringContaining(reason);
    expect(await run(flags)).toMatchObject({ status: 2, stdout: '', stderr });
  });
});
