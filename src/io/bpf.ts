// An assembler for the classic BPF (the kernel's Documentation/networking/filter.rst) in which
// socket filters and tc classifiers are written.
import { endianness } from 'node:os';

const enum Opcode {
  LoadWord = 0x20,
  LoadHalf = 0x28,
  LoadByte = 0x30,
  And = 0x54,
  JumpIfEqual = 0x15,
  JumpIfAbove = 0x25,
  Return = 0x06,
}

/** What the kernel knows of a packet besides its bytes: SKF_AD_* in linux/filter.h. */
export const enum Metadata {
  PacketType = 4,
  Mark = 20,
  VlanTag = 44,
  HasVlanTag = 48,
}

const METADATA_OFFSET = -0x1000;

/** A jump goes to the label `yes` or `no`, or without one to the next instruction. */
interface Branches {
  readonly yes?: string;
  readonly no?: string;
}

interface Instruction extends Branches {
  readonly opcode: Opcode;
  readonly operand: number;
}

/** Instructions, and labels for the instruction that follows them. */
export type Program = readonly (Instruction | string)[];

const instruction =
  (opcode: Opcode) =>
  (operand: number, branches?: Branches): Instruction => ({ opcode, operand, ...branches });

export const loadByte = instruction(Opcode.LoadByte);
export const loadHalf = instruction(Opcode.LoadHalf);
export const and = instruction(Opcode.And);
export const ifEqual = instruction(Opcode.JumpIfEqual);
export const ifAbove = instruction(Opcode.JumpIfAbove);

export function loadMetadata(which: Metadata): Instruction {
  return { opcode: Opcode.LoadWord, operand: METADATA_OFFSET + which };
}

/** To a socket, the number of bytes to keep; to tc, "matched". */
export const ACCEPT: Instruction = { opcode: Opcode.Return, operand: -1 };
export const REJECT: Instruction = { opcode: Opcode.Return, operand: 0 };

const MAX_JUMP = 255;

/** The four fields of each `struct sock_filter`. */
function resolveLabels(program: Program): [number, number, number, number][] {
  const instructions: Instruction[] = [];
  const labels = new Map<string, number>();
  for (const line of program) {
    if (typeof line === 'string') labels.set(line, instructions.length);
    else instructions.push(line);
  }
  return instructions.map(({ opcode, operand, yes, no }, index) => {
    const distanceTo = (label: string | undefined): number => {
      const distance = label === undefined ? 0 : (labels.get(label) ?? -1) - index - 1;
      if (distance < 0 || distance > MAX_JUMP) throw new RangeError(`"${label}" is out of reach`);
      return distance;
    };
    return [opcode, distanceTo(yes), distanceTo(no), operand >>> 0];
  });
}

const INSTRUCTION_SIZE = 8;

export function assembleForSocket(program: Program): Uint8Array {
  const instructions = resolveLabels(program);
  const view = new DataView(new ArrayBuffer(instructions.length * INSTRUCTION_SIZE));
  const littleEndian = endianness() === 'LE';
  instructions.forEach(([opcode, yes, no, operand], index) => {
    const at = index * INSTRUCTION_SIZE;
    view.setUint16(at, opcode, littleEndian);
    view.setUint8(at + 2, yes);
    view.setUint8(at + 3, no);
    view.setUint32(at + 4, operand, littleEndian);
  });
  return new Uint8Array(view.buffer);
}

/** The `bytecode` argument of tc-bpf(8). */
export function assembleForTc(program: Program): string {
  const instructions = resolveLabels(program);
  return [instructions.length, ...instructions.map((fields) => fields.join(' '))].join(',');
}
