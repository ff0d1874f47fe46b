// The manual's lists are those of the code, and its links lead somewhere.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { COMBINATIONS } from '../src/config/combinations.ts';
import { SEVERITIES } from '../src/daemon/status/problems.ts';
import { projectRoot } from './support/needs.ts';

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');
const list = (folder) => readdirSync(join(projectRoot, folder), { withFileTypes: true });
const foldersIn = (folder) =>
  list(folder)
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name);

/** The table whose first cell is `corner`: for each row, the words in backquotes in each cell. */
function tableOf(page, corner) {
  const table = read(page)
    .split('\n\n')
    .find((block) => block.startsWith('|') && block.split('|')[1].trim() === corner);
  const wordsOf = (cell) => [...cell.matchAll(/`([^`]+)`/g)].map((match) => match[1]);
  const rows = table.trim().split('\n').slice(2);
  return rows.map((row) => row.split('|').slice(1, -1).map(wordsOf));
}

const namesIn = (page, corner) => tableOf(page, corner).flatMap(([first]) => first);

test('the table of carriers, protocols and schemes is the one that `check` applies', () => {
  expect(tableOf('docs/configuration.md', '`link.protocol`')).toEqual(
    COMBINATIONS.map(({ protocol, carrier, scheme }) => [protocol, carrier, scheme]),
  );
});

test('the operations page has every kind of problem', () => {
  expect(namesIn('docs/operations.md', 'Kind').sort()).toEqual(Object.keys(SEVERITIES).sort());
});

test.each([
  ['Folder', 'src'],
  ['In `link`', 'src/link'],
  ['In `daemon`', 'src/daemon'],
  ['In `codec`', 'src/codec'],
])('the architecture page has, under "%s", the folders of %s', (corner, folder) => {
  const names = namesIn('docs/architecture.md', corner);
  expect(names).toEqual(expect.arrayContaining(foldersIn(folder)));
  expect(names.filter((name) => !existsSync(join(projectRoot, folder, name)))).toEqual([]);
});

test('the architecture page has every fuzz target', () => {
  const [, names] = /const TARGETS = \[(.*?)\]/s.exec(read('test/fuzz/engine/main.ts'));
  expect(namesIn('docs/architecture.md', 'Target').sort()).toEqual(names.match(/[\w-]+/g).sort());
});

const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

const pages = list('docs')
  .filter(({ name }) => name.endsWith('.md'))
  .map(({ name }) => `docs/${name}`);

test.each(['README.md', 'CONTRIBUTING.md', ...pages])('%s links to real headings', (page) => {
  const links = [...read(page).matchAll(/\]\(([\w./-]*\.md)?#([^)]+)\)/g)];
  const broken = links.filter(
    ([, file, anchor]) => !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
