// Writes the man pages and the shell completion below a folder such as /usr/local/share, from the
// definitions of the commands and of the configuration. Needs the build.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { configJsonSchema } from '../dist/config/json-schema.js';
import { packageVersion } from '../dist/version.js';
import { describeCommands } from './manual/commands.js';
import { bashCompletion, zshCompletion } from './manual/completion.js';
import { configurationPage, programPage } from './manual/man-pages.js';

const [folder] = process.argv.slice(2);
if (!folder) {
  console.error('Usage: node scripts/write-manual.js FOLDER');
  process.exit(2);
}

const madeAt = new Date(Number(process.env.SOURCE_DATE_EPOCH) * 1000 || Date.now());
const release = { version: packageVersion(), date: madeAt.toISOString().slice(0, 10) };
const commands = describeCommands();
const files = {
  'man/man8/rohcd.8': programPage(commands, release),
  'man/man5/rohcd.yaml.5': configurationPage(configJsonSchema(), release),
  'bash-completion/completions/rohcd': bashCompletion(commands),
  'zsh/vendor-completions/_rohcd': zshCompletion(commands),
};
for (const [name, text] of Object.entries(files)) {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
}
