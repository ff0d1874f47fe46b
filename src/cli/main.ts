#!/usr/bin/env node
// The daemon keeps whatever it loads. So it sets its heap up first, and loads no other command.
import { saveMemory } from '../daemon/save-memory.ts';

const args = process.argv.slice(2);
const isDaemon = args[0] === 'run';
if (isDaemon) saveMemory();

const { runProgram } = await import('./program.ts');
const commands = isDaemon
  ? [(await import('./run.ts')).run]
  : (await import('./commands.ts')).COMMANDS;
await runProgram(commands, args);
