// Parses the command line and runs the command.
import yargs, { type Argv } from 'yargs';
import { UsageError } from '../errors.ts';
import { packageVersion } from '../version.ts';
import type { Command } from './command.ts';
import { reportingErrors } from './outcome.ts';

export function runProgram(commands: readonly Command[], args: string[]): Promise<void> {
  return reportingErrors(async () => {
    const parser = createParser(commands, args);
    if (args.length > 0) await parser.parseAsync();
    else await showUsage(parser);
  });
}

function createParser(commands: readonly Command[], args: string[]): Argv {
  const parser = yargs(args)
    .scriptName('rohcd')
    .usage('Robust Header Compression for slow, lossy links\n\nUsage: $0 <command> [options]')
    .locale('en')
    .parserConfiguration({ 'duplicate-arguments-array': false, 'dot-notation': false })
    .strict()
    .demandCommand(1, 'no command given')
    .recommendCommands()
    .version(packageVersion())
    .alias('help', 'h')
    .wrap(Math.min(100, process.stdout.columns || 100))
    .exitProcess(false)
    .fail((message: string | null, error: Error | undefined) => {
      // yargs gives no message for what a command threw.
      throw message === null ? (error as Error) : usageError(message, commands, args[0]);
    });
  for (const command of commands) command.addTo(parser);
  return parser;
}

async function showUsage(parser: Argv): Promise<void> {
  process.stderr.write(`${await parser.getHelp()}\n`);
  process.exitCode = 2;
}

/** Rewords a complaint of yargs as one line that ends with where to look. */
function usageError(complaint: string, commands: readonly Command[], first: string): UsageError {
  const line = complaint.replace(/\s*\n\s*/g, ' ').replace(/^./, (letter) => letter.toLowerCase());
  if (commands.some(({ name }) => name === first)) {
    return new UsageError(line, { fix: `see "rohcd ${first} --help"` });
  }
  const problem = first.startsWith('-') ? line : `there is no command "${first}"`;
  const fix = line.startsWith('did you mean') ? line : 'see "rohcd --help"';
  return new UsageError(problem, { fix });
}
