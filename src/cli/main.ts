#!/usr/bin/env node
import type { Command } from './command.ts';
import { runProgram } from './program.ts';

/** In the order of the help text. */
const COMMANDS: Command[] = [
  // One command on each line.
];

await runProgram(COMMANDS, process.argv.slice(2));
