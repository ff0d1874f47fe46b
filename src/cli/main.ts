#!/usr/bin/env node
// The daemon keeps whatever it loads. So it sets its heap up first, and its usual command line is
// read without the parser and the other commands, which would cost it 5 MB.
import { saveMemory } from '../daemon/save-memory.ts';
import { reportingErrors } from './outcome.ts';
import { runDaemon } from './run.ts';

const args = process.argv.slice(2);
const [command, flag, file] = args;
const namesOnlyFile = args.length === 3 && ['--config', '-c'].includes(flag) && /^[^-]/.test(file);

if (command === 'run') saveMemory();
if (command === 'run' && namesOnlyFile) {
  await reportingErrors(() => runDaemon(file));
} else {
  const { runProgram } = await import('./program.ts');
  const { COMMANDS } = await import('./commands.ts');
  await runProgram(COMMANDS, args);
}
