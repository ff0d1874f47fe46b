import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseIp } from '../../src/values/addresses.ts';
import { loadConfig } from '../../src/config/load.ts';
import { knownKeys } from '../../src/config/unknown-keys.ts';
import { formatIp } from '../../src/packet/address-text.ts';
import { scratchFolder } from '../support/cli.ts';
import { projectRoot } from '../support/needs.ts';
import { configOf, fileWith, MINIMAL, problemsOf } from './support.ts';

function load(content) {
  const file = join(scratchFolder(), 'a.yaml');
  writeFileSync(file, content);
  return loadConfig(file).config;
}

describe('a file means the same', () => {
  const text = `# Côte d'Azur\n${MINIMAL}`;
  const utf16 = (content) => Buffer.from(content, 'utf16le');
  test.each([
    ['with a byte-order mark', `\ufeff${text}`],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['in UTF-16LE', utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['in UTF-16LE without a mark', utf16(text)],
    ['in UTF-16BE without a mark', utf16(text).swap16()],
    ['with a comment in Latin-1', Buffer.from(text, 'latin1')],
    ['with non-breaking spaces', text.replaceAll(' ', '\u00a0')],
    ['with zero-width spaces', text.replace('eth0', 'eth0\u200b')],
    ['with tabs after colons', text.replace('interface: ', 'interface:\t')],
    ['between document markers', `---\n${text}---\n`],
  ])('%s', (_, content) => {
    expect(load(content)).toEqual(configOf(MINIMAL));
  });
});

describe('what is not YAML gets its cause and line', () => {
  test.each([
    ['link:\n\tinterface: eth0', ':2: this line is indented with a tab'],
    ['link:\n  interface:eth0\n  guard: true', ':2: put a space after the colon'],
    ['link:\n  interface = eth0\n  guard: true', ':2: write a setting as "key: value"'],
    ['link:\n  interface: eth0\n guard: true', ':3: the indentation is wrong'],
    ['link:\n  interface: eth0\n   guard: true', ':2: the indentation is wrong'],
    ['peers:\n  – mac: 020000000002\n    routes: []', ':2: a list entry must begin with a plain'],
    ['link: {}\n---\npeers: []', ':2: a second document'],
    ['link: *base', ':1: no anchor "&base"'],
    ['link:\n  interface: {{ uplink }}', ':2: a key must be a word'],
    ['# nothing', ': is empty'],
    ['- link', ': is not a configuration'],
  ])('%j', (text, message) => {
    expect(problemsOf(text)).toEqual([expect.stringContaining(`a.yaml${message}`)]);
  });
});

describe('limits', () => {
  test('an alias bomb is refused', () => {
    const level = (n) => `a${n + 1}: &a${n + 1} [${Array(50).fill(`*a${n}`)}]`;
    const text = ['a0: &a0 x', ...[0, 1, 2, 3, 4, 5].map(level)].join('\n');
    expect(problemsOf(text)).toEqual([expect.stringContaining('more than 100000 values')]);
  });

  test('so is one that repeats a long text', () => {
    const text = `a: &a ${'x,'.repeat(4000)}\npeers: [${'{routes: *a},'.repeat(1000)}]`;
    expect(problemsOf(text)).toEqual([expect.stringContaining('more than 100000 values')]);
  });

  test.each(['link: &a [*a]', 'link: &a {<<: *a}', `link: ${'['.repeat(9000)}${']'.repeat(9000)}`])(
    'endless nesting is refused (%#)',
    (text) => expect(problemsOf(text)).toEqual([expect.stringContaining('nested')]),
  );

  test('a file that is too large, endless, binary or absent is refused', () => {
    expect(() => load('#'.repeat(600_000))).toThrow('larger than 512 KiB');
    expect(() => loadConfig('/dev/zero')).toThrow('larger than 512 KiB');
    expect(() => load(Buffer.from('d4c3b2a1020004000000', 'hex'))).toThrow('is not text');
    expect(() => loadConfig('/no/such.yaml')).toThrow('cannot read /no/such.yaml: no such file');
  });

  test('1024 peers are accepted and one more is not', () => {
    const peer = (n) => `\n- mac: 02000000${n.toString(16).padStart(4, '0')}`;
    const file = (length) =>
      fileWith({
        tunnel: '{mode: tap}',
        peers: Array.from({ length }, (_, n) => peer(n)).join(''),
      });
    expect(configOf(file(1024)).peers).toHaveLength(1024);
    expect(problemsOf(file(1025))).toEqual([expect.stringContaining('more than 1024 entries')]);
  });

  test('only the first of very many problems are listed', () => {
    const text = Array.from({ length: 500 }, (_, n) => `key${n}: x`).join('\n');
    expect(problemsOf(text)).toHaveLength(30);
  });
});

test('no edit of a sample gives anything but settings or problems that name the file', () => {
  const sample = readFileSync(join(projectRoot, 'config', 'satellite-udp.yaml'), 'utf8');
  const insertion = fc.constantFrom(
    ...'\n\t :-,[]{}&*!|>"\'#?~%0',
    '',
    '<<: ',
    '\n  ',
    '!!binary ',
  );
  const edit = fc.tuple(fc.nat(sample.length), fc.nat(12), insertion);
  const apply = (text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut);
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), (edits) => {
    for (const line of problemsOf(edits.reduce(apply, sample))) {
      expect(line).toMatch(/^a\.yaml(:\d+)?: /);
      expect(line).not.toMatch(/Invalid input|undefined|\[object/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('any IPv6 address survives being written and read', () => {
  const sparseBytes = fc.array(fc.constantFrom(0, 0, 0, 1, 0xff), { minLength: 16, maxLength: 16 });
  const property = fc.property(sparseBytes, (bytes) => {
    expect([...parseIp(formatIp(Uint8Array.from(bytes)))]).toEqual(bytes);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the manual has every key', () => {
  const manual = readFileSync(join(projectRoot, 'docs', 'configuration.md'), 'utf8');
  for (const section of knownKeys().get('')) {
    const prefix = section === 'peers' ? 'peers[]' : section;
    for (const key of knownKeys().get(section)) expect(manual).toContain(`| \`${prefix}.${key}\``);
  }
});
