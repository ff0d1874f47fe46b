// The commands and their flags, as the command line itself declares them.
import { COMMANDS } from '../../dist/cli/commands.js';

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

export function describeCommands() {
  return COMMANDS.map(({ name, addTo }) => {
    const command = { name, flags: [], positionals: [], examples: [], notes: [] };
    addTo(recorderFor(command));
    return command;
  });
}

/** "-c" and "--config". */
export function spellingsOf({ name, alias = [] }) {
  return [alias, name].flat().map((word) => (word.length === 1 ? `-${word}` : `--${word}`));
}
