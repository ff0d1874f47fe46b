// How a command is declared. Every command's file is loaded on every start, the daemon's too, so it
// imports only types and small modules, and loads the code that does the work inside `run`.
import type { ArgumentsCamelCase, Argv } from 'yargs';

export interface CommandSpec<Flags> {
  /** The name and the positional arguments: "compress <in> <out>". */
  readonly usage: string;
  readonly summary: string;
  readonly flags: (parser: Argv) => Argv<Flags>;
  /** Reports trouble by throwing a `Failure` or a `UsageError`. */
  readonly run: (flags: ArgumentsCamelCase<Flags>) => Promise<void> | void;
}

export interface Command {
  readonly name: string;
  addTo(parser: Argv): void;
}

export function defineCommand<Flags>({ usage, summary, flags, run }: CommandSpec<Flags>): Command {
  return {
    name: usage.split(' ')[0],
    addTo: (parser) => parser.command(usage, summary, flags, run),
  };
}
