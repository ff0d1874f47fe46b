// Writes the file, and says what to do next.
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { formatMac } from '../../packet/address-text.ts';
import { type Choices, draftConfig } from '../../config/draft.ts';
import { errorCode, Failure, reasonOf, UsageError } from '../../errors.ts';
import { type Interface, listInterfaces } from '../../io/netlink/interfaces.ts';
import { Netlink } from '../../io/netlink/socket.ts';
import { CONFIG_FOLDER } from '../daemon-flags.ts';

interface InitFlags extends Partial<Choices> {
  readonly udp?: boolean;
  readonly file?: string;
}

export function runInit({ file, ...flags }: InitFlags): void {
  const interfaces = presentInterfaces();
  const names = interfaces?.map(({ name }) => name).join(', ');
  const found = names ? ` (found: ${names})` : '';
  if (!flags.interface) throw new UsageError(`choose an interface with --interface${found}`);
  const link = interfaces?.find(({ name }) => name === flags.interface);
  if (link && !link.mac && !flags.udp) {
    throw new UsageError(`${link.name} does not carry Ethernet frames`, {
      fix: "add --udp, and the peer's IP address with --peer",
    });
  }

  const text = draftConfig({
    ...flags,
    interface: flags.interface,
    carrier: flags.udp ? 'udp' : undefined,
  });
  const isToFile = file !== undefined && file !== '' && file !== '-';
  if (isToFile) create(file, text);
  else process.stdout.write(text);

  if (interfaces && !link)
    warn(`there is no "${flags.interface}"${found}; the daemon will wait for it`);
  if (!flags.address) warn('the tunnel has no address; set tunnel.addresses');
  if (!flags.peer)
    warn('any rohcd on the segment can become a peer; set link.key_file to prevent that');
  if (!isToFile) return;
  console.log(`Wrote ${file}. Start it with: ${startCommand(file)}`);
  if (link?.mac && !flags.udp)
    console.log(`To the other end, this host is: --peer ${formatMac(link.mac)}`);
}

/** Undefined where there is no addon to ask with. A file may be for another host anyway. */
function presentInterfaces(): Interface[] | undefined {
  let netlink;
  try {
    netlink = new Netlink();
    return listInterfaces(netlink).filter(({ name }) => name !== 'lo');
  } catch {
    return undefined;
  } finally {
    netlink?.close();
  }
}

function create(file: string, text: string): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text, { flag: 'wx' });
  } catch (cause) {
    const fixes: Record<string, string> = {
      EEXIST: 'edit it, or remove it first',
      EACCES: 'run this as root',
    };
    throw new Failure(`cannot create ${file}: ${reasonOf(cause)}`, {
      fix: fixes[errorCode(cause) ?? ''],
      cause,
    });
  }
}

function startCommand(file: string): string {
  const isForService = dirname(resolve(file)) === CONFIG_FOLDER && file.endsWith('.yaml');
  return isForService
    ? `systemctl enable --now rohcd@${basename(file, '.yaml')}`
    : `rohcd run --config ${file}`;
}

function warn(text: string): void {
  console.error(`rohcd: warning: ${text}`);
}
