#!/usr/bin/env node
import { check } from './check.ts';
import type { Command } from './command.ts';
import { genkey } from './genkey.ts';
import { runProgram } from './program.ts';

/** In the order of the help text. */
const COMMANDS: Command[] = [
  // One command on each line.
  check,
  genkey,
];

await runProgram(COMMANDS, process.argv.slice(2));
