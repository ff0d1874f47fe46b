// An input is a list of records, each a Uint8Array. The first holds a target's options; the others
// are events, such as packets. In a file each is a line of hex, and a line may be a # comment.
import { hex, toHex } from '../../support/packets.ts';

export const formatInput = (records) => records.map((record) => `${toHex(record)}\n`).join('');

export function parseInput(text) {
  const lines = text.split('\n').slice(0, -1);
  return lines.filter((line) => !line.startsWith('#')).map(hex);
}
