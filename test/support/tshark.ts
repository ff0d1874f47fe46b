import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './cli.ts';

/** The values of `fields` as tshark reads them, a row for each frame. Takes a path or bytes. */
export function tsharkFields(capture, fields, ...args) {
  const path = typeof capture === 'string' ? capture : join(scratchFolder(), 'tshark.pcap');
  if (path !== capture) writeFileSync(path, capture);
  const columns = fields.flatMap((field) => ['-e', field]);
  const output = execFileSync('tshark', ['-n', '-r', path, '-T', 'fields', ...columns, ...args], {
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: 2 ** 26,
  });
  return output
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}
