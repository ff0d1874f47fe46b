// rohcd(8) and rohcd.yaml(5), in the format of man(7).
import { propertiesOf } from '../../dist/config/json-schema.js';
import { spellingsOf } from './commands.js';

const GUIDE = '/usr/share/doc/rohcd/operations.md.gz';

/** Text that roff prints as it is. */
const plain = (text) =>
  text
    .replaceAll('\\', '\\e')
    .replaceAll('-', '\\-')
    .replace(
      /[^\n -~]/gu,
      (sign) => `\\[u${sign.codePointAt(0).toString(16).toUpperCase().padStart(4, '0')}]`,
    )
    .replace(/^[.']/gm, '\\&$&');

const bold = (text) => `\\fB${plain(text)}\\fR`;
const italic = (text) => `\\fI${plain(text)}\\fR`;
const item = (term, text = '') => ['.TP', term, plain(text)];
const paragraph = (text) => ['.PP', plain(text)];

function page(name, section, purpose, { version, date }, body) {
  const title = `.TH ${name.toUpperCase()} ${section} ${date} "rohcd ${version}"`;
  return [title, '.nh', '.ad l', '.SH NAME', `${name} \\- ${purpose}`, body, '']
    .flat(Infinity)
    .join('\n');
}

function flagItem(flag) {
  const value = flag.takesValue ? ` ${italic(flag.choices?.join('|') ?? 'value')}` : '';
  const preset = flag.default === undefined ? '' : ` (default: ${flag.default})`;
  const required = flag.demandOption ? ' (required)' : '';
  return item(spellingsOf(flag).map(bold).join(', ') + value, flag.describe + preset + required);
}

function commandSection({ usage, summary, positionals, flags, notes, examples }) {
  return [
    `.SS "rohcd ${plain(usage)}"`,
    plain(`${summary}.`),
    positionals.map(({ name, describe }) => item(italic(name), describe)),
    flags.map(flagItem),
    notes.map(paragraph),
    examples.map(({ line, purpose }) => item(bold(line), purpose)),
  ];
}

export function programPage(commands, release) {
  return page('rohcd', 8, 'Robust Header Compression for slow, lossy links', release, [
    '.SH SYNOPSIS',
    `${bold('rohcd')} ${italic('command')} [${italic('options')}]`,
    '.SH DESCRIPTION',
    'rohcd reads IP packets from a tunnel interface, compresses their headers, and sends them to',
    'a rohcd on another router, which restores them.',
    `The service ${bold('rohcd@')}${italic('name')} runs it with ${italic('/etc/rohcd/name.yaml')}.`,
    '.SH COMMANDS',
    commands.map(commandSection),
    '.SH SIGNALS',
    item(bold('SIGHUP'), 'Read the configuration and the key again.'),
    item(`${bold('SIGTERM')}, ${bold('SIGINT')}`, 'Tell the peers, clean up and exit.'),
    '.SH "EXIT STATUS"',
    item('0', 'Done.'),
    item('1', 'Failed, or unhealthy.'),
    item('2', 'Wrong usage or configuration.'),
    '.SH ENVIRONMENT',
    item(bold('ROHCD_DEBUG'), 'Print an error with its stack and cause.'),
    '.SH FILES',
    item(italic('/run/rohcd/tunnel.sock'), 'The control socket.'),
    '.SH "SEE ALSO"',
    `${bold('rohcd.yaml')}(5), ${italic(GUIDE)}`,
  ]);
}

function valuesOf(schema) {
  if (schema.anyOf) return schema.anyOf.map(valuesOf).join(', or ');
  if (schema.items) return `a list, each ${valuesOf(schema.items)}`;
  if (schema.type === 'integer') return `${schema.minimum} to ${schema.maximum}`;
  if (schema.type === 'boolean') return 'true or false';
  return schema.enum?.join(', ') ?? schema.const ?? 'text';
}

function keyItem([key, schema]) {
  const preset = key.endsWith('ethertype')
    ? `0x${schema.default.toString(16)}`
    : String(schema.default ?? '');
  return item(
    `${bold(key)}: ${plain(valuesOf(schema))}`,
    schema.description + (preset && ` Default: ${preset}.`),
  );
}

export function configurationPage(schema, release) {
  return page('rohcd.yaml', 5, 'the configuration of one tunnel of rohcd', release, [
    '.SH SYNOPSIS',
    italic('/etc/rohcd/name.yaml'),
    '.SH DESCRIPTION',
    `A YAML file with the sections below. Only ${bold('link.interface')} and a way to find the peer`,
    `are required. ${bold('rohcd init')} writes such a file, and ${bold('rohcd check')} validates it.`,
    '.SH SECTIONS',
    propertiesOf(schema).map(([name, section]) => [
      `.SS ${name}`,
      plain(section.description),
      propertiesOf(section).map(keyItem),
    ]),
    '.SH "SEE ALSO"',
    `${bold('rohcd')}(8), ${italic('/usr/share/doc/rohcd/examples')}`,
  ]);
}
