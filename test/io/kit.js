// What a scenario of namespace.ts has to work with.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Batch } from '../../dist/io/batch.js';
import { SendQueue } from '../../dist/io/send-queue.js';

export * from '../../dist/io/addon.js';
export * from '../../dist/io/bpf.js';
export * from '../../dist/io/netlink/interfaces.js';
export * from '../../dist/io/netlink/neighbours.js';
export * from '../../dist/io/netlink/routes.js';
export * from '../../dist/io/netlink/socket.js';
export * from '../../dist/io/packet-socket.js';
export * from '../../dist/io/redirect.js';
export * from '../../dist/io/tun.js';
export * from '../../dist/io/udp-socket.js';
export { Batch, SendQueue };

export function run(command) {
  const [name, ...args] = command.split(' ');
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  return execFileSync(name, args, { encoding: 'utf8', env });
}

export async function until(condition) {
  while (!condition()) await sleep(5);
}

export const NEAR = '020000000001';
export const FAR = '020000000002';

const isRunning = (name) => run(`ip link show dev ${name}`).includes('state UP');

/** Until then the kernel has not given the interface its qdisc, and drops what is sent. */
export const untilRunning = () => until(() => isRunning('near') && isRunning('far'));

/** A veth pair, "near" and "far", on which the kernel itself says nothing. */
export async function makeWire() {
  run('ip link add name near type veth peer name far');
  for (const [name, mac] of Object.entries({ near: NEAR, far: FAR })) {
    run(`ip link set dev ${name} addrgenmode none address ${mac.match(/../g).join(':')}`);
    run(`ip link set dev ${name} up`);
  }
  await untilRunning();
}

/** Gathers what `port` receives, in hex, and the errors that it reports. */
export function collect(port, maxLength = 1514) {
  const batch = new Batch({ capacity: 16, maxLength });
  const seen = { packets: [], errors: [] };
  port.listen({
    onReadable() {
      for (let slot = 0, count = port.receive(batch); slot < count; slot++) {
        const hex = Buffer.from(batch.view(slot)).toString('hex');
        seen.packets.push(batch.isCutShort(slot) ? 'cut short' : hex);
      }
    },
    onError: (code) => seen.errors.push(code),
  });
  return seen;
}

/** Sends packets given in hex, and returns the errno of each that was dropped. */
export function send(port, ...packets) {
  const drops = [];
  const batch = new Batch({ capacity: 16, maxLength: 4000 });
  const queue = new SendQueue(port, batch, { onDrop: (errno) => drops.push(errno) });
  for (const packet of packets) queue.push(Buffer.from(packet, 'hex'));
  queue.flush();
  return drops;
}

export function codeThrownBy(action) {
  try {
    action();
  } catch (error) {
    return error.code ?? error.message;
  }
}

export const countDescriptors = () => readdirSync('/proc/self/fd').length;
