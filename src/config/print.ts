// The effective settings as a file that gives the same settings.
import { Document, isScalar, isSeq, visit } from 'yaml';
import { foreignKeys } from './carrier-rules.ts';
import type { Config } from './schema.ts';
import { knownKeys } from './unknown-keys.ts';

/** The keys whose numbers people know in hexadecimal. */
const HEX_KEYS = ['ethertype', 'control_ethertype', 'profiles', 'tos'];

export function formatConfig(config: Config): string {
  const link = inSchemaOrder('link', config.link, foreignKeys(config));
  const peers = config.peers.map((peer) => inSchemaOrder('peers', peer));
  const document = new Document(
    { ...config, link, peers, rohc: inSchemaOrder('rohc', config.rohc) },
    // Also quotes what YAML 1.1 would misread, such as a MAC that looks like a time.
    { aliasDuplicateObjects: false, compat: 'yaml-1.1' },
  );
  visit(document, {
    Seq(_, list) {
      list.flow = list.items.every(isScalar);
    },
    Pair(_, { key, value }) {
      if (!HEX_KEYS.includes(String(key))) return;
      const items = isSeq(value) ? value.items : [value];
      for (const item of items.filter(isScalar)) item.format = 'HEX';
    },
  });
  return document.toString({ flowCollectionPadding: false, lineWidth: 100 });
}

function inSchemaOrder(
  section: string,
  values: Record<string, unknown>,
  omitted: string[] = [],
): object {
  const keys = (knownKeys().get(section) ?? []).filter((key) => !omitted.includes(key));
  return Object.fromEntries(keys.map((key) => [key, values[key]]));
}
