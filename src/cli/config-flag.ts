import type { Argv } from 'yargs';

export function configFlag(parser: Argv): Argv<{ config: string }> {
  return parser.option('config', {
    alias: 'c',
    type: 'string',
    demandOption: true,
    requiresArg: true,
    describe: 'The YAML file',
  });
}
