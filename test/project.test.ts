// What the manual shows must work, and what it says of the code must hold.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { DROP_REASONS } from '../src/codec/rohc/drops.ts';
import { rohcd, scratchFolder } from './support/cli.ts';
import { projectRoot } from './support/needs.ts';

const read = (path) => readFileSync(join(projectRoot, path), 'utf8');

const filesIn = (folder, ending) =>
  readdirSync(join(projectRoot, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

const blocksOf = (page, language) =>
  [...read(page).matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .filter((match) => match[1] === language)
    .map((match) => match[2]);

test("the library page's example prints what the page says", () => {
  const [program] = blocksOf('docs/library.md', 'js');
  // Inside the package, its own name resolves through its exports.
  const options = { cwd: projectRoot, input: program, encoding: 'utf8' };
  const printed = execFileSync(process.execPath, ['--input-type=module'], options);
  expect(printed).toBe(blocksOf('docs/library.md', 'text')[0]);
});

test('the library page lists every drop reason', () => {
  for (const reason of DROP_REASONS) expect(read('docs/library.md')).toContain(`\`${reason}\``);
});

test("the README's configuration is valid", async () => {
  const file = join(scratchFolder(), 'rohc0.yaml');
  writeFileSync(file, blocksOf('README.md', 'yaml')[0]);
  expect(await rohcd(['check', '--config', file])).toMatchObject({ status: 0 });
});

// One runs this test, and e2e/demo.test.ts runs the other.
test("the README's commands prepare a fresh clone by themselves", () => {
  const { scripts } = JSON.parse(read('package.json'));
  const names = [...blocksOf('README.md', 'sh')[0].matchAll(/^npm (?:run )?(\w+)/gm)].map(
    (m) => m[1],
  );
  expect(names).toEqual(['demo', 'test']);
  for (const name of names) expect(scripts[`pre${name}`]).toBe('node scripts/ready.js');
});

test.each(['README.md', ...filesIn('docs', '.md')])('the links of %s lead somewhere', (page) => {
  const targets = [...read(page).matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)].map(
    (match) => match[1],
  );
  const missing = targets.filter((target) => !existsSync(join(projectRoot, dirname(page), target)));
  expect(missing).toEqual([]);
});

test('no modules import each other in a circle', () => {
  const importsOf = (file) =>
    [...read(file).matchAll(/^(?:import|export) [^;]*? from '(\.[^']+)'/gms)].map((match) =>
      relative('.', join(dirname(file), match[1])),
    );
  const done = new Set();
  const circles = [];
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    if (path.includes(file) || done.has(file)) return;
    for (const next of importsOf(file)) visit(next, [...path, file]);
    done.add(file);
  }
  for (const file of filesIn('src', '.ts')) visit(file, []);
  expect(done.size).toBeGreaterThan(100);
  expect(circles).toEqual([]);
});
