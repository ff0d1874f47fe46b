// The commands and their flags, as the command line itself declares them.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const cliFolder = new URL('../../dist/cli/', import.meta.url);

/** Stands in for yargs, and notes what a command tells it. Any other call is passed over. */
function recorderFor(command) {
  const option = (name, declaration) => {
    if (declaration.hidden) return;
    const takesValue = declaration.type !== 'boolean';
    command.flags.push({ ...declaration, name, takesValue });
  };
  const calls = {
    command(usage, summary, declareFlags) {
      Object.assign(command, { usage, summary });
      declareFlags(recorder);
    },
    option,
    options: (all) => Object.entries(all).forEach((entry) => option(...entry)),
    positional: (name, { describe }) => command.positionals.push({ name, describe }),
    example: (line, purpose) =>
      command.examples.push({ line: line.replace('$0', 'rohcd'), purpose }),
    epilogue: (text) => command.notes.push(text),
  };
  const recorder = new Proxy(calls, {
    get:
      (_, name) =>
      (...args) => {
        calls[name]?.(...args);
        return recorder;
      },
  });
  return recorder;
}

/** In the order of the help text. Each is exported, under its name, by the file of its name. */
export async function describeCommands() {
  const main = fileURLToPath(new URL('main.js', cliFolder));
  const help = execFileSync(process.execPath, [main, '--help'], { encoding: 'utf8' });
  const names = Array.from(help.matchAll(/^ {2}rohcd (\w+)/gm), ([, name]) => name);
  return Promise.all(
    names.map(async (name) => {
      const command = { name, flags: [], positionals: [], examples: [], notes: [] };
      const exports = await import(new URL(`${name}.js`, cliFolder));
      exports[name].addTo(recorderFor(command));
      return command;
    }),
  );
}

/** "-c" and "--config". */
export function spellingsOf({ name, alias = [] }) {
  return [alias, name].flat().map((word) => (word.length === 1 ? `-${word}` : `--${word}`));
}
