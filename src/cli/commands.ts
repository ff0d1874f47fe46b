import { analyze } from './analyze.ts';
import { check } from './check.ts';
import { cleanup } from './cleanup.ts';
import type { Command } from './command.ts';
import { demo } from './demo.ts';
import { compress } from './compress.ts';
import { decompress } from './decompress.ts';
import { flows } from './flows.ts';
import { genkey } from './genkey.ts';
import { init } from './init.ts';
import { reload } from './reload.ts';
import { run } from './run.ts';
import { simulate } from './simulate.ts';
import { status } from './status.ts';
import { testbed } from './testbed.ts';

/** In the order of the help text. */
export const COMMANDS: Command[] = [
  init,
  check,
  run,
  status,
  flows,
  reload,
  cleanup,
  genkey,
  demo,
  analyze,
  compress,
  decompress,
  simulate,
  testbed,
];
