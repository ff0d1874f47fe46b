// TUN and TAP interfaces (the kernel's Documentation/networking/tuntap.rst).
import { loadAddon } from './addon.ts';
import { Port } from './port.ts';

/** The slots of a "tun" hold IP packets, and those of a "tap" Ethernet frames. */
export type TunnelMode = 'tun' | 'tap';

/**
 * Creates the interface, down and without addresses. It goes, with its addresses and routes, when
 * the port is closed or the process dies. Throws EBUSY if the name is taken.
 */
export function openTunnel(name: string, mode: TunnelMode): Port {
  return new Port(loadAddon().openTun(name, mode === 'tap'));
}
