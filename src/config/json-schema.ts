// The configuration as a JSON Schema, for editors. It has the plain form of each value; the other
// spellings, and the rules that concern several keys, are left to the validator.
import { z } from 'zod';
import { CHOICES, COMBINATIONS } from './combinations.ts';
import { configSchema } from './schema.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

export function configJsonSchema(): JsonSchema {
  const schema = z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' });
  // zod leaves out the default of a value that is converted as it is read, and all of ours are.
  const defaults: Record<string, object> = configSchema.parse({});
  for (const [name, section] of propertiesOf(schema)) {
    delete section.default;
    for (const [key, value] of propertiesOf(section)) {
      const preset: unknown = Reflect.get(defaults[name], key);
      if (preset !== undefined) value.default = preset;
    }
    if (name === 'link') section.anyOf = combinations(defaults.link);
  }
  return { title: 'rohcd configuration', ...schema, default: undefined };
}

function combinations(defaults: object): JsonSchema[] {
  return COMBINATIONS.map((row) => ({
    properties: Object.fromEntries(CHOICES.map((key) => [key, { enum: [...row[key]] }])),
    required: CHOICES.filter(
      (key) => !row[key].some((name) => name === Reflect.get(defaults, key)),
    ),
  }));
}

/** The keys of a section; of a list of sections, those of its items. */
export function propertiesOf(schema: JsonSchema): [string, JsonSchema][] {
  const { properties = {} } = (schema.items ?? schema) as JsonSchema;
  return Object.entries(properties) as [string, JsonSchema][];
}
