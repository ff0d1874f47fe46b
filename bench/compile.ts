// Builds the benchmark's C programs, beside its compiled TypeScript.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const FLAGS = ['-std=gnu11', '-O2', '-Wall', '-Wextra', '-D_GNU_SOURCE'];

/** `name` is the path under bench/, without ".c". Returns the path of the program. */
export function compile(name: string, flags: readonly string[] = []): string {
  const source = join(import.meta.dirname, '..', 'bench', `${name}.c`);
  const program = join(import.meta.dirname, name);
  execFileSync('cc', [...FLAGS, source, '-o', program, ...flags], { stdio: 'inherit' });
  return program;
}
