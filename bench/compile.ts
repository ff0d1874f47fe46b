// Builds the benchmark's C programs, beside its compiled TypeScript.
import { execFileSync } from 'node:child_process';
import { renameSync } from 'node:fs';
import { join } from 'node:path';

const FLAGS = ['-std=gnu11', '-O2', '-Wall', '-Wextra', '-D_GNU_SOURCE'];

const compiled = new Set<string>();

/** `name` is the path under bench/, without ".c". Returns the path of the program. */
export function compile(name: string, flags: readonly string[] = []): string {
  const source = join(import.meta.dirname, '..', 'bench', `${name}.c`);
  const program = join(import.meta.dirname, name);
  if (compiled.has(name)) return program;
  // Another run of the benchmark may be using the program.
  const unfinished = `${program}.${process.pid}`;
  execFileSync('cc', [...FLAGS, source, '-o', unfinished, ...flags], { stdio: 'inherit' });
  renameSync(unfinished, program);
  compiled.add(name);
  return program;
}
