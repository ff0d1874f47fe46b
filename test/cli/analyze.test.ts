import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseHTML } from 'linkedom';
import { describe, expect, test } from 'vitest';
import { builtInTraffic } from '../../src/lab/traffic/index.ts';
import { inOrder } from '../capture/build.ts';
import { pcapOf } from '../support/captures.ts';
import { cliPath, rohcd, scratchFolder } from '../support/cli.ts';
import { hex, ipv4, payload, toHex, udp } from '../support/packets.ts';

const packets = [...builtInTraffic({ kind: 'g729', packets: 200 }, 1)].map(({ bytes }) => bytes);
const call = pcapOf(packets);
const { header, record, section, iface, enhanced } = inOrder('little');

/** Markup, were it not escaped. */
const NASTY = `<img src=x onerror="a('b')">&amp;`;

function readPage(path) {
  const { document } = parseHTML(readFileSync(path, 'utf8'));
  expect(document.querySelectorAll('script, img, link, [src], [href], [onerror]')).toHaveLength(0);
  expect(document.toString()).not.toMatch(/NaN|undefined|url\(|@import/);
  const charts = [...document.querySelectorAll('.wide svg')].map((svg) =>
    svg.getAttribute('aria-label'),
  );
  return { document, charts, text: document.querySelector('main').textContent };
}

test('the JSON has the totals of compress, and a configuration that check accepts', async () => {
  const cwd = scratchFolder();
  const [analysis, compression] = await Promise.all([
    rohcd(['analyze', '-', '--json'], { input: call }),
    rohcd(['compress', '-', 'out', '--json'], { input: call, cwd }),
  ]);
  const fields = JSON.parse(analysis.stdout);
  expect(fields).toMatchObject(JSON.parse(compression.stdout));
  expect(fields).toMatchObject({ benefit: 'clear', flows: [{ protocol: 'RTP', packets: 200 }] });
  writeFileSync(join(cwd, 'c.yaml'), fields.config);
  expect(await rohcd(['check', '--config', 'c.yaml'], { cwd })).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('terminal, JSON and page give the same figures and remarks', async () => {
  const cwd = scratchFolder();
  const twice = packets.flatMap((packet) => [packet, packet]);
  const frames = twice.map((bytes, i) => record(0, 4000 * (i >> 1), bytes));
  writeFileSync(join(cwd, 'in'), Buffer.concat([header(), ...frames]).subarray(0, -1));
  const flags = ['analyze', 'in', '--rate-kbps', '9.6', '--delay-ms', '20'];
  const [terminal, json] = await Promise.all([
    rohcd([...flags, '--html', 'page'], { cwd }),
    rohcd([...flags, '--json'], { cwd }),
  ]);
  const fields = JSON.parse(json.stdout);
  const { plainWireBytes: plain, unbundled, bundled, airtimeMs } = fields;
  expect(fields).toMatchObject({ packets: 399, plainPackets: 200, link: { delayMs: 20 } });
  expect(airtimeMs.plain).toBeCloseTo((200 * 74 * 8) / 9.6);
  const expected = [
    ...[fields.verdict, ...fields.notes, ...fields.warnings],
    ...['Left out 199 packets', 'in is truncated', '9.6 kbit/s', '20 ms each way'],
    ...[unbundled, bundled].map(
      ({ wireBytes }) => `${(100 - (100 * wireBytes) / plain).toFixed(1)}%`,
    ),
    ...[plain, bundled.wireBytes, unbundled.contentBytes].map((n) => n.toLocaleString('en')),
    `${((airtimeMs.plain - airtimeMs.bundled) / 1000).toFixed(1)} s`,
  ];
  for (const text of [terminal.stdout + terminal.stderr, readPage(join(cwd, 'page')).text]) {
    for (const part of expected) expect(text.replace(/\s+/g, ' ')).toContain(part);
  }
});

test("it reports on a mirror port's copies, and names a link type that it passed over", async () => {
  const mirrored = (packet) =>
    ipv4(
      {},
      udp({ destinationPort: 37_008 }, [...hex(`0100 0001 01 ${'02'.repeat(12)} 0800`), ...packet]),
    );
  const blocks = packets.map((packet, i) => enhanced(0, 20_000 * i, mirrored(packet)));
  const input = Buffer.concat([
    section(),
    iface(101),
    iface(227),
    ...blocks,
    enhanced(1, 0, hex('00')),
  ]);
  const { status, stdout, stderr } = await rohcd(['analyze', '-', '--json'], { input });
  expect([status, stderr]).toEqual([0, expect.stringContaining('not read link type 227 (CAN)')]);
  expect(JSON.parse(stdout)).toMatchObject({
    ...{ mirrored: 200, unreadLinkTypes: [227], skipped: { link_type: 1 } },
    flows: [{ protocol: 'RTP', bytesIn: 200 * 60 }],
  });
});

test.each(['analyze -', 'compress - out'])('%s fails if it could read no packet', async (line) => {
  const encrypted = pcapOf([hex('0841'.padEnd(120, '0'))], 105);
  expect(await rohcd(line.split(' '), { input: encrypted, cwd: scratchFolder() })).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^rohcd: found no IP packet in .*; skipped 1 frame: encrypted/),
  });
});

test('it says plainly when rohcd would not help, and suggests nothing', async () => {
  const queries = packets.map((_, id) => ipv4({ id }, udp({ sourcePort: id }, payload(40))));
  const { stdout } = await rohcd(['analyze', '-'], { input: pcapOf(queries) });
  expect(stdout).toMatch(/^rohcd would not help with this traffic: it would add /);
  expect(stdout).toMatch(/Opening or refreshing a flow.* 200 +100.0%/);
  expect(stdout).toMatch(/Its\sdefaults\sare\snot\sthe\sdaemon's/);
  expect(stdout).not.toContain('Suggested');
});

test.each([
  ['analyze', 'name a capture, or give --interface'],
  ['analyze in --interface lo', 'not both'],
  ['analyze in --seconds 1', 'need --interface'],
  ['analyze in --html ./in', 'is also the input'],
  ['simulate --html -', '--html takes the name of a file'],
])('"%s" is wrong usage', async (line, message) => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'in'), call);
  const { status, stderr } = await rohcd(line.split(' '), { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

describe('--html', () => {
  async function pageOf(args, capture = call) {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, NASTY), capture);
    expect(await rohcd([...args, '--html', 'page.html'], { cwd })).toMatchObject({ status: 0 });
    return readPage(join(cwd, 'page.html'));
  }

  test("analyze draws its charts, and the file's name stays text", async () => {
    const { document, charts, text } = await pageOf(['analyze', NASTY]);
    expect(document.querySelector('h1').textContent).toBe(NASTY);
    expect(charts).toEqual(['Bytes on the wire for each flow', 'Header size over time']);
    expect(text).toContain('Suggested configuration');
  });

  test('a capture without packets gets a page without charts', async () => {
    const { charts, text } = await pageOf(['analyze', NASTY], pcapOf([]));
    expect([charts, text]).toEqual([[], expect.stringContaining('no whole IP packet')]);
  });

  test("simulate draws delivery and the run, and the capture's name stays text", async () => {
    const { charts, text } = await pageOf(['simulate', '--capture', NASTY, '--loss', '20%']);
    expect(charts).toEqual(['Header size over time', 'Independent loss', 'Loss in bursts']);
    for (const part of [
      NASTY,
      'Lost on the link',
      'All the others were delivered exactly',
      '1,275',
    ]) {
      expect(text).toContain(part);
    }
  });
});

function hasRealCap() {
  try {
    return Boolean(createRequire(cliPath).resolve('cap'));
  } catch {
    return false;
  }
}

// A real one would be found first.
describe.skipIf(hasRealCap())('--interface, with a stand-in for cap', () => {
  /** `opening` is the body of Cap's `open`, in which `play(then)` gives the packets of the call. */
  function sampleWith(opening, ...flags) {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'cap'));
    writeFileSync(
      join(cwd, 'cap', 'index.js'),
      `exports.Cap = class extends require('events') {
        close() {}
        open(device, filter, size, buffer) {
          const play = (then = () => {}) => setImmediate(() => {
            for (const packet of ${JSON.stringify(packets.map(toHex))}) {
              this.emit('packet', buffer.write(packet, 'hex'));
            }
            then();
          });
          ${opening};
          return 'RAW';
        }
      };`,
    );
    const env = { ...process.env, NODE_PATH: cwd };
    return rohcd(['analyze', '--interface', NASTY, '--json', ...flags], { cwd, env }).then(
      (result) => ({ ...result, cwd }),
    );
  }

  test("Ctrl-C ends the sample with results, and the interface's name stays text", async () => {
    const { status, stdout, stderr, cwd } = await sampleWith(
      "play(() => process.kill(process.ppid, 'SIGINT'))",
      ...['--seconds', '600', '--html', 'page.html'],
    );
    expect([status, JSON.parse(stdout).packets]).toEqual([0, 200]);
    expect(stderr).not.toContain('warning');
    expect(readPage(join(cwd, 'page.html')).document.querySelector('h1').textContent).toBe(NASTY);
  });

  test('a crash keeps what was sampled', async () => {
    const { stdout, stderr } = await sampleWith("play(() => process.kill(process.pid, 'SIGKILL'))");
    expect(JSON.parse(stdout).packets).toBe(200);
    expect(stderr).toContain('the sample ended early: the cap package crashed (SIGKILL)');
  });

  test.each([
    ["process.kill(process.pid, 'SIGKILL')", /^rohcd: the cap package crashed .*tcpdump/],
    ["throw new Error('Operation not permitted')", /cannot capture on .*; run it as root\n$/],
  ])('%s is a failure in one line', async (opening, message) => {
    const { status, stderr } = await sampleWith(opening);
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  });

  test('without cap, it says how to get it or do without', async () => {
    const { status, stderr } = await rohcd(['analyze', '--interface', 'lo']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/not installed; .*npm.*tcpdump/)]);
  });
});
