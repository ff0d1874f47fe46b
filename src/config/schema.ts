// Every key of the configuration file, with its bounds, default and meaning. What concerns several
// keys at once is in rules.ts.
import { z } from 'zod';
import { DEFAULT_LINK_SETTINGS as DEFAULTS } from '../link/core/settings.ts';
import { MIN_LINK_MTU } from '../link/core/medium.ts';
import { CARRIER_KEYS } from '../carrier/carriers.ts';
import { namesOf } from './combinations.ts';
import { DAEMON_OPTIONS, MAX_TOLERATED_LOSS } from '../codec/rohc/options.ts';
import * as network from '../values/network.ts';
import { profiles } from './profiles.ts';
import { choice, decimal, flag, integer, integerOrAuto, list, section } from '../values/values.ts';

export const MAX_PEERS = 1024;
const MAX_ROUTES = 4096;
const MAX_LIST = 1024;

/** RFC 791: every IPv4 link carries this much. */
const MIN_MTU = 68;
const MAX_MTU = 65535;

const tunnel = section({
  name: network.interfaceName.default('rohc0').describe('The interface that rohcd creates.'),
  mode: choice(['tun', 'tap'])
    .default(DEFAULTS.tunnelMode)
    .describe("tun: the peers' routes choose the peer. tap: the kernel's next hop does."),
  addresses: list(network.interfaceAddress, MAX_LIST).describe(
    "This host's addresses on the tunnel, each with the length of its prefix.",
  ),
  mtu: integerOrAuto(MIN_MTU, MAX_MTU)
    .default('auto')
    .describe("The tunnel's MTU. auto derives it from the link's."),
});

const link = section({
  interface: network.interfaceName
    .optional()
    .describe('The interface that leads to the peers. Only the UDP carrier can do without.'),
  carrier: choice(namesOf('carrier'))
    .default('ethernet')
    .describe('What carries the frames: Ethernet on one segment, or UDP on a routed path.'),
  protocol: choice(namesOf('protocol'))
    .default('rohcd')
    .describe('What the two ends say to each other.'),
  scheme: choice(namesOf('scheme'))
    .default('rohc')
    .describe('What compresses the headers. Both ends need the same.'),
  mtu: integerOrAuto(MIN_LINK_MTU, MAX_MTU)
    .default('auto')
    .describe("The MTU of the path to the peers. auto takes the interface's."),
  ...CARRIER_KEYS,
  negotiate: flag
    .default(DEFAULTS.negotiate)
    .describe('Agree on parameters with each peer. Turn off for one-way links and foreign peers.'),
  guard: flag
    .optional()
    .describe('Put a sequence number and a check on each frame. Always on with the UDP carrier.'),
  resequence_ms: integer(0, 10_000)
    .default(DEFAULTS.resequenceMs)
    .describe('The longest that guarded frames wait for an earlier one that is missing.'),
  bundle_ms: integer(0, 1000)
    .default(DEFAULTS.bundleMs)
    .describe('The longest that a packet waits for others to share its frame. 0 is no bundling.'),
  keepalive_ms: integer(0, 86_400_000)
    .default(DEFAULTS.keepaliveMs)
    .describe('How long a peer may be quiet before it is probed. 0 keeps an idle link silent.'),
  rate_kbps: decimal(0.1, 10_000_000)
    .optional()
    .describe("The link's rate in this direction, in whole frames. Frames are paced to it."),
  key_file: network.filePath
    .optional()
    .describe('A file made by "rohcd genkey". Its key authenticates frames; it does not encrypt.'),
});

const peer = section({
  name: network.label.optional().describe('What logs and status call the peer.'),
  mac: network.mac.optional().describe("The MAC address of the peer's link interface."),
  address: network.hostAddress
    .optional()
    .describe("The peer's IP address on the link, not the one on its tunnel."),
  port: network.port.optional().describe("The peer's UDP port. By default the same as link.port."),
  routes: list(network.route, MAX_ROUTES).describe(
    'The prefixes that are sent to this peer and accepted from it. Optional for a lone peer.',
  ),
});

const discovery = section({
  enabled: flag.default(false).describe('Accept peers on the segment that are not listed.'),
  max_peers: integer(1, MAX_PEERS).default(32).describe('The most unlisted peers at one time.'),
});

const select = section({
  tos: list(network.tos, 64).describe(
    'Compress only the packets that leave link.interface with one of these TOS octets.',
  ),
  dscp: list(network.dscp, 64).describe('The same by DSCP, as numbers or names such as ef.'),
});

const rohc = section({
  mode: choice(['u', 'o', 'r'])
    .default(DAEMON_OPTIONS.mode)
    .describe('u: one-way. o: optimistic. r: reliable, which trusts only what was acknowledged.'),
  cid: choice(['small', 'large'])
    .default(DAEMON_OPTIONS.cid)
    .describe('small: 16 flows to each peer. large: 16384, for one more byte.'),
  max_cid: integer(0, 16383)
    .optional()
    .describe('The highest context identifier. By default the highest that "cid" allows.'),
  profiles: profiles
    .default('v1')
    .describe('The profiles to use: v1, v2, or a list of their numbers.'),
  dialect: choice(['rfc', 'rohc-lib'])
    .default('rfc')
    .describe('rohc-lib follows that library where it departs from the RFCs.'),
  reorder_ratio: choice(['none', 'quarter', 'half', 'three-quarters'])
    .default('none')
    .describe("The share of a ROHCv2 sequence number's range that is kept for late packets."),
  rtp_ports: list(network.port, MAX_LIST).describe(
    'UDP ports that are taken for RTP at once. On other ports RTP is recognised by itself.',
  ),
  non_rtp_ports: list(network.port, MAX_LIST).describe('UDP ports that are never taken for RTP.'),
  idle_timeout_ms: integer(1000, 86_400_000)
    .optional()
    .describe('How long a silent flow keeps its context. By default, up to a day.'),
  timer_based_jitter_ms: integer(0, 10_000)
    .optional()
    .describe("Turns on timer-based RTP timestamps. The value is the link's worst jitter."),
  tolerated_loss: integer(0, MAX_TOLERATED_LOSS)
    .default(0)
    .describe('Packets in a row that a flow may lose in modes u and o, and in broadcasts.'),
});

const control = section({
  socket: network.filePath
    .optional()
    .describe('The Unix socket for status. By default /run/rohcd/<tunnel.name>.sock.'),
});

const log = section({
  level: choice(['error', 'warn', 'info', 'debug', 'trace', 'silent'])
    .default('info')
    .describe('The least severe messages that are logged.'),
  format: choice(['auto', 'text', 'json'])
    .default('auto')
    .describe('auto is text on a terminal and in the journal, and JSON lines elsewhere.'),
});

const metrics = section({
  enabled: flag.default(false).describe('Serve Prometheus metrics over HTTP, at /metrics.'),
  listen_address: network.localAddress
    .default('127.0.0.1')
    .describe('Where to serve them. Whoever can connect can read them.'),
  port: network.port.default(9888).describe('The TCP port for them.'),
});

export const configSchema = section({
  tunnel: tunnel.describe('The interface through which packets enter and leave rohcd.'),
  link: link.describe('How compressed packets travel.'),
  peers: list(peer, MAX_PEERS).describe('The other ends, each given by "mac" or by "address".'),
  discovery: discovery.describe('Peers that are not listed.'),
  select: select.describe("Compression of only some of the link's own traffic."),
  rohc: rohc.describe('The compression itself.'),
  control: control.describe('How other commands reach the daemon.'),
  log: log.describe('What the daemon logs.'),
  metrics: metrics.describe('Figures for monitoring.'),
});

/** A file's settings, before the defaults that depend on other keys. */
export type Settings = z.output<typeof configSchema>;

export type PeerConfig = Settings['peers'][number];

/** The effective settings. Addresses are in canonical form and paths are absolute. */
export type Config = Settings & {
  link: { guard: boolean };
  rohc: { max_cid: number };
  control: { socket: string };
};
