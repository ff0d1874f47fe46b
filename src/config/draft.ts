// A first configuration: what was chosen, and the keys most often wanted next, commented out. The
// comments are the schema's own descriptions.
import { join } from 'node:path';
import { stringify } from 'yaml';
import { type CarrierName, CARRIERS } from '../carrier/carriers.ts';
import { UsageError } from '../errors.ts';
import { formatPrefix, networkOf, tryParseMac, tryParsePrefix } from '../values/addresses.ts';
import { configJsonSchema, type JsonSchema, propertiesOf } from './json-schema.ts';
import { parseConfig } from './load.ts';
import { toList } from '../values/values.ts';

/** As text, with commas between the items of a list. */
export interface Choices {
  readonly interface: string;
  readonly address?: string;
  readonly peer?: string;
  readonly routes?: string;
  readonly carrier?: CarrierName;
  readonly tunnel?: string;
}

type Values = Readonly<Record<string, unknown>>;

const SCHEMA_FILE = join(import.meta.dirname, '..', '..', 'config', 'rohcd.schema.json');

const HEADING = `# yaml-language-server: $schema=${SCHEMA_FILE}
# "rohcd check --config FILE" validates this file, and prints it with every default.
# "rohcd reload" applies it to the running daemon.`;

/** Shown commented out where they were not chosen. */
const SUGGESTIONS: Readonly<Record<string, Values>> = {
  tunnel: { name: 'rohc0', mode: 'tap', addresses: ['10.0.0.1/24'] },
  link: { guard: true, bundle_ms: 5, key_file: '/etc/rohcd/link.key' },
  peers: { name: 'hill', mac: '02:00:00:00:00:02', routes: ['192.168.2.0/24'] },
  rohc: { mode: 'o' },
  metrics: { enabled: true },
};

const LINE_WIDTH = 90;

/** Throws a `UsageError` unless the result is valid. */
export function draftConfig(choices: Choices): string {
  const carrier = CARRIERS[choices.carrier ?? 'ethernet'];
  const chosen = chosenValues(choices, carrier.peerKeys.includes('mac'));
  const sections = propertiesOf(configJsonSchema()).flatMap(([name, schema]) => {
    const suggested = { ...SUGGESTIONS[name] };
    // A peer has a MAC or an address, and what the carrier cannot have is not offered.
    if (choices.peer) delete suggested.mac;
    if (name === 'tunnel' && !carrier.features.includes('tap')) delete suggested.mode;
    return formatSection(name, schema, chosen[name], suggested) ?? [];
  });
  const text = `${[HEADING, ...sections].join('\n\n')}\n`;
  try {
    parseConfig(text, 'draft');
  } catch (cause) {
    // The lines of a file that was never written would only confuse.
    throw new UsageError((cause as Error).message.replace(/^draft(:\d+)?: /gm, ''), { cause });
  }
  return text;
}

function chosenValues(choices: Choices, takesMac: boolean): Record<string, Values | undefined> {
  const { peer, carrier } = choices;
  const [addresses, routes] = [choices.address, choices.routes].map(
    (text) => toList(text ?? null) as string[],
  );
  const location = peer && (tryParseMac(peer) && takesMac ? { mac: peer } : { address: peer });
  // A peer with routes may send from nothing else, not even from its own address on the tunnel.
  const allRoutes = [...new Set([...addresses.flatMap(subnetOf), ...routes])];
  return {
    tunnel: { name: choices.tunnel, addresses: addresses.length > 0 ? addresses : undefined },
    link: { interface: choices.interface, carrier },
    peers: location
      ? { ...location, routes: routes.length > 0 ? allRoutes : undefined }
      : undefined,
    discovery: peer ? undefined : { enabled: true },
  };
}

function subnetOf(address: string): string[] {
  const prefix = tryParsePrefix(address);
  return prefix && prefix.length < 8 * prefix.address.length
    ? [formatPrefix(networkOf(prefix))]
    : [];
}

/** A section in which nothing was chosen is commented out whole, and so stays valid. */
function formatSection(
  name: string,
  schema: JsonSchema,
  chosen: Values = {},
  suggested: Values,
): string | undefined {
  const isList = schema.type === 'array';
  const isUsed = Object.values(chosen).some((value) => value !== undefined);
  const lines = propertiesOf(schema).flatMap(([key, { description = '' }]) => {
    const value = chosen[key] ?? suggested[key];
    if (value === undefined) return [];
    const isOff = isUsed && chosen[key] === undefined;
    return [...comment(description), `${isOff ? '# ' : ''}${key}: ${formatValue(value)}`];
  });
  if (lines.length === 0) return undefined;
  const indented = lines.map(
    (line, index) => (!isList ? '  ' : index === 0 ? '  - ' : '    ') + line,
  );
  const body = [`${name}:`, ...indented].map((line) => (isUsed ? line : `# ${line}`));
  return [...comment(schema.description ?? ''), ...body].join('\n');
}

function formatValue(value: unknown): string {
  const options = { collectionStyle: 'flow', flowCollectionPadding: false, lineWidth: 0 } as const;
  // Quoted, a text with a line break stays on its line, to be refused as the value that it is.
  return stringify(value, { ...options, blockQuote: false, doubleQuotedAsJSON: true }).trimEnd();
}

function comment(text: string): string[] {
  const lines = text.match(new RegExp(`\\S.{0,${LINE_WIDTH}}(?= |$)`, 'g')) ?? [];
  return lines.map((line) => `# ${line}`);
}
