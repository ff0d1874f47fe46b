// The fields that follow a compressed header as they are, in the order of the packet (RFC 3095
// §5.7, RFC 3843 §3.6, RFC 4019 §5.3.1):
//
//   for the first two levels   [random IP-ID]   [AH authentication data]   [GRE checksum]
//   for each further level     its dynamic part
//                              [UDP-Lite coverage]   [UDP checksum]
import { Ah, Protocol } from '../../../packet/headers.ts';
import type { Reader, Writer } from '../../../packet/cursor.ts';
import { atLevel, Change } from './changes.ts';
import { readDynamicLevel, writeDynamicLevel } from './chains.ts';
import { hasGreChecksum, type List } from './items.ts';
import type { ListReader } from './list-reader.ts';
import type { ListWriters } from './list-writer.ts';
import { COMPRESSED_LEVELS, type HeaderState } from './state.ts';

/** @param unsure the changes that the header has carried */
export function writeTail(
  out: Writer,
  state: HeaderState,
  lists: ListWriters,
  unsure: number,
  hasCoverage: boolean,
): void {
  for (let index = 0; index < state.depth; index++) {
    const level = state.levels[index];
    if (index >= COMPRESSED_LEVELS) {
      writeDynamicLevel(out, level, index, lists);
      continue;
    }
    if (level.v4 && level.rnd) out.u16(level.id);
    if (level.extensions.length > 0 && !(atLevel(unsure, index) & Change.Extensions)) {
      writeVarying(out, level.extensions);
    }
  }
  if (hasCoverage) out.u16(state.coverage);
  if (state.hasChecksum) out.u16(state.checksum);
}

export function readTail(
  input: Reader,
  state: HeaderState,
  lists: ListReader,
  hasCoverage: boolean,
): void {
  for (let index = 0; index < state.depth; index++) {
    const level = state.levels[index];
    if (index >= COMPRESSED_LEVELS) {
      readDynamicLevel(input, level, index, lists);
      continue;
    }
    if (level.v4 && level.rnd) level.id = input.u16();
    if (level.extensions.length > 0) readVarying(input, level.extensions, lists);
  }
  if (hasCoverage) state.coverage = input.u16();
  if (state.hasChecksum) state.checksum = input.u16();
}

// GRE is last in any list, so the order of the list is that of the diagram.
function writeVarying(out: Writer, extensions: List): void {
  for (let i = 0; i < extensions.length; i++) {
    const item = extensions[i];
    if (item[0] === Protocol.Ah) out.copy(item, Ah.Icv, item.length);
    else if (hasGreChecksum(item)) out.copy(item, 2, 4);
  }
}

function readVarying(input: Reader, extensions: List, lists: ListReader): void {
  for (let i = 0; i < extensions.length; i++) {
    const item = extensions[i];
    if (lists.carried(item)) continue;
    if (item[0] === Protocol.Ah) input.copyTo(item, Ah.Icv, item.length - Ah.Icv);
    else if (hasGreChecksum(item)) input.copyTo(item, 2, 2);
  }
}
