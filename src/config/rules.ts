// The checks that concern several keys at once.
import { HIGHEST_CID } from '../codec/rohc/options.ts';
import { hostRoute, isIpv6 } from '../values/addresses.ts';
import type { Path, Problem, RuleContext } from '../values/problem.ts';
import { formatPath, quote, startsWith } from '../values/problem.ts';
import { checkCarrier, checkCombination } from './carrier-rules.ts';
import { CHOICES } from './combinations.ts';
import { selectedTos } from './effective.ts';
import type { Config } from './schema.ts';

type Context = RuleContext<Config>;

interface Rule {
  readonly check: (context: Context) => void;
  /** If one of these keys was refused, the rule would judge a default that nobody asked for. */
  readonly reliesOn?: readonly Path[];
}

const CARRIER = ['link', 'carrier'];

const RULES: readonly Rule[] = [
  { check: checkCombination, reliesOn: CHOICES.map((key) => ['link', key]) },
  { check: checkCarrier, reliesOn: [CARRIER] },
  { check: checkPeersCanBeFound, reliesOn: [['discovery']] },
  { check: checkPeersDiffer, reliesOn: [CARRIER] },
  { check: checkRoutesAreGiven, reliesOn: [['tunnel', 'mode'], ['select']] },
  { check: checkRoutes },
  { check: checkTunnel },
  { check: checkSelection },
  { check: checkCompression },
  { check: checkControlSocket },
];

/** `refused` holds the keys that were left out of `config` for their own faults. */
export function checkRules(
  config: Config,
  isWritten: (path: Path) => boolean,
  refused: readonly Path[],
): Problem[] {
  const touchesRefused = (path: Path): boolean =>
    refused.some((other) => startsWith(other, path) || startsWith(path, other));
  const problems: Problem[] = [];
  const report = (path: Path, message: string): void => {
    if (!touchesRefused(path)) problems.push({ path, message });
  };
  for (const { check, reliesOn = [] } of RULES) {
    if (!reliesOn.some(touchesRefused)) check({ config, isWritten, report });
  }
  return problems;
}

function checkPeersCanBeFound({ config: { link, peers, discovery }, report }: Context): void {
  if (peers.length === 0 && !discovery.enabled) {
    report(['peers'], 'there is none; list a peer by "mac" or "address", or set discovery.enabled');
  }
  if (discovery.enabled && !link.negotiate) {
    report(
      ['discovery', 'enabled'],
      'peers are discovered by negotiation, but link.negotiate is off',
    );
  }
}

/** Returns a function that reports each value that it is given a second time. */
function uniqueValues(report: Context['report']): (value: string, path: Path) => void {
  const firstUse = new Map<string, Path>();
  return (value, path) => {
    const first = firstUse.get(value);
    if (first) report(path, `${quote(value)} is already given at ${formatPath(first)}`);
    else firstUse.set(value, path);
  };
}

function checkPeersDiffer({ config, report }: Context): void {
  const [claimName, claimLocation] = [uniqueValues(report), uniqueValues(report)];
  config.peers.forEach(({ name, mac, address, port }, index) => {
    if (name) claimName(name, ['peers', index, 'name']);
    if (mac) claimLocation(mac, ['peers', index, 'mac']);
    if (address)
      claimLocation(port ? `${address} port ${port}` : address, ['peers', index, 'address']);
  });
}

/** With TAP and with selection the kernel has already chosen the next hop. */
function checkRoutesAreGiven({ config, report }: Context): void {
  const { tunnel, peers } = config;
  if (peers.length < 2 || tunnel.mode === 'tap' || selectedTos(config).length > 0) return;
  peers.forEach(({ routes }, index) => {
    if (routes.length > 0) return;
    report(['peers', index, 'routes'], 'is missing; with several peers, routes choose among them');
  });
}

function checkRoutes({ config: { tunnel, peers }, report }: Context): void {
  const claimRoute = uniqueValues(report);
  const ownRoutes = new Set(tunnel.addresses.map((prefix) => hostRoute(prefix.split('/')[0])));
  peers.forEach(({ address, routes }, index) => {
    if (address && ownRoutes.has(hostRoute(address))) {
      report(['peers', index, 'address'], "is this host's own address in tunnel.addresses");
    }
    routes.forEach((route, position) => {
      const path = ['peers', index, 'routes', position];
      claimRoute(route, path);
      if (ownRoutes.has(route))
        report(path, `${route} is this host's own address; give the peer's`);
    });
  });
}

/** RFC 8200 §5. Below it Linux silently turns IPv6 off on the interface. */
const MIN_IPV6_MTU = 1280;

function checkTunnel({ config: { tunnel, link, peers }, isWritten, report }: Context): void {
  if (tunnel.name === link.interface) {
    const path = isWritten(['tunnel', 'name']) ? ['tunnel', 'name'] : ['link', 'interface'];
    report(
      path,
      `the tunnel and the link cannot both be "${tunnel.name}"; rohcd creates the tunnel`,
    );
  }
  const claimAddress = uniqueValues(report);
  tunnel.addresses.forEach((prefix, index) => {
    claimAddress(prefix.split('/')[0], ['tunnel', 'addresses', index]);
  });
  const ipv6 = [...tunnel.addresses, ...peers.flatMap(({ routes }) => routes)].find(isIpv6);
  if (ipv6 && tunnel.mtu !== 'auto' && tunnel.mtu < MIN_IPV6_MTU) {
    report(['tunnel', 'mtu'], `must be at least ${MIN_IPV6_MTU} for IPv6, which ${ipv6} needs`);
  }
}

function checkSelection({ config, report }: Context): void {
  if (selectedTos(config).length > 0 && config.tunnel.addresses.length > 0) {
    report(
      ['tunnel', 'addresses'],
      'with "select", addresses stay on link.interface; remove these',
    );
  }
}

function checkCompression({ config: { rohc }, report }: Context): void {
  if (rohc.max_cid > HIGHEST_CID[rohc.cid]) {
    report(['rohc', 'max_cid'], `small CIDs end at ${HIGHEST_CID.small}; set rohc.cid to large`);
  }
  if (rohc.dialect === 'rohc-lib' && rohc.timer_based_jitter_ms !== undefined) {
    report(['rohc', 'timer_based_jitter_ms'], 'the rohc-lib dialect has no timer-based timestamps');
  }
  rohc.non_rtp_ports.forEach((port, index) => {
    if (!rohc.rtp_ports.includes(port)) return;
    report(['rohc', 'non_rtp_ports', index], `${port} is in rtp_ports too; keep one`);
  });
}

/** The size of `sun_path`, less the final NUL. */
const LONGEST_SOCKET_PATH = 107;

function checkControlSocket({ config: { control }, report }: Context): void {
  const length = Buffer.byteLength(control.socket);
  if (length <= LONGEST_SOCKET_PATH) return;
  report(
    ['control', 'socket'],
    `the full path has ${length} bytes; that of a socket may have ${LONGEST_SOCKET_PATH}`,
  );
}
