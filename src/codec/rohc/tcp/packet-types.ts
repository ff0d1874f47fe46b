import { PacketType } from '../framework/header.ts';

/** The low bit of the framework's IR type tells an IR from an IR-CR (RFC 6846 §7.1, §7.2). */
export const enum TcpPacket {
  Ir = PacketType.Ir | 1,
  IrCr = PacketType.Ir,
  IrDyn = PacketType.IrDyn,
}
