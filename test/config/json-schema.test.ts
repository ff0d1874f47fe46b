import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { draftConfig } from '../../src/config/draft.ts';
import { configJsonSchema } from '../../src/config/json-schema.ts';
import { projectRoot } from '../support/needs.ts';

const folder = join(projectRoot, 'config');
const read = (name) => readFileSync(join(folder, name), 'utf8');
const schema = JSON.parse(read('rohcd.schema.json'));
const validate = new Ajv().compile(schema);

test('the published schema is that of the validator; "npm run schema" renews it', () => {
  expect(schema).toEqual(configJsonSchema());
});

test('it accepts the samples, and what rohcd init writes', () => {
  const samples = readdirSync(folder).filter((name) => name.endsWith('.yaml'));
  for (const text of [...samples.map(read), draftConfig({ interface: 'eth0', peer: '::1:2' })]) {
    expect(validate(parse(text)) || validate.errors).toBe(true);
  }
});

test.each(['link: {interfase: eth0}', 'rohc: {mode: x}', 'link: {bundle_ms: 1001}'])(
  'it refuses %s',
  (text) => expect(validate(parse(text))).toBe(false),
);
