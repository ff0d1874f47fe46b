// One daemon's status, for a person. Problems come first, so that no number of peers hides them.
import type { ProblemReport } from '../../daemon/status/problems.ts';
import type { ChannelReport, PeerReport, Status, Totals } from '../../daemon/status/status.ts';
import type { Traffic } from '../../link/core/status.ts';
import { ETHERNET_HEADER_LENGTH } from '../../packet/ethernet.ts';
import { ProfileId } from '../../codec/rohc/options.ts';
import { formatBytes, formatCount, formatNumber, formatPercent } from '../format.ts';
import { formatDuration, MODE_NAMES, profileName } from './names.ts';
import type { Page } from './page.ts';

const MAX_PREFIXES_SHOWN = 8;

const commas = (...parts: (string | false | undefined)[]): string =>
  parts.filter(Boolean).join(', ');

export function formatStatus(status: Status, page: Page): string {
  const blocks = [
    tunnelBlock(status, page),
    status.problems.toSorted(errorsFirst).flatMap((problem) => problemLines(problem, page)),
    ...status.peers.map((peer) => peerBlock(peer, status, page)),
  ];
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function tunnelBlock(status: Status, page: Page): string[] {
  const { tunnel, link, totals, healthy, version, pid, uptimeMs, configFile } = status;
  const verdict = healthy ? page.paint('healthy', 'green') : page.paint('unhealthy', 'red');
  const mtu = (value?: number): string | false => value !== undefined && `MTU ${value}`;
  const port = link.port !== undefined && `UDP port ${link.port}`;
  return [
    `${page.paint(`tunnel ${tunnel.name}`, 'bold')}: ${verdict}`,
    ...page.field(
      'daemon',
      `${version}, pid ${pid}, up ${formatDuration(uptimeMs)}, ${configFile}`,
    ),
    ...page.field('tunnel', commas(tunnel.mode, prefixes(tunnel.addresses), mtu(tunnel.mtu))),
    ...page.field(
      'link',
      commas(link.interface, link.mac, port, mtu(link.mtu), link.authenticated && 'with a key'),
    ),
    ...page.field('queue', queueDelays(status)),
    // With one peer, its block would say nearly the same.
    ...(status.peers.length > 1 ? trafficLines(totals, status, page) : []),
    ...page.field('drops', drops(totals) || 'none'),
  ];
}

function errorsFirst(a: ProblemReport, b: ProblemReport): number {
  return Number(b.severity === 'error') - Number(a.severity === 'error');
}

function problemLines({ severity, problem, fix }: ProblemReport, page: Page): string[] {
  const style = severity === 'error' ? 'red' : 'yellow';
  return [...page.field(severity, problem, style), ...page.field('  fix', fix)];
}

function peerBlock(peer: PeerReport, status: Status, page: Page): string[] {
  const { name, state, sending, receiving, restarts, roundTripMs } = peer;
  const works = state === 'up' || state === 'fixed';
  const addresses = [peer.address, peer.mac].filter((address) => address !== name);
  const contact = commas(
    `heard ${ago(peer.msSinceHeard)}`,
    (sending?.mode ?? 'u') !== 'u' && `feedback ${ago(peer.msSinceFeedback)}`,
    roundTripMs !== undefined && `round trip ${formatNumber(Math.ceil(roundTripMs))} ms`,
    restarts > 0 && formatCount(restarts, 'restart'),
  );
  const [out, back] = [sending, receiving].map((parameters) => parameters && channel(parameters));
  return [
    `${page.paint(`peer ${name}`, 'bold')}: ${page.paint(state, works ? 'green' : 'red')}`,
    ...page.field('address', commas(...addresses, peer.discovered && 'discovered')),
    ...page.field('routes', prefixes(peer.routes)),
    ...page.field('contact', contact),
    ...(out === back
      ? page.field('channel', out)
      : [...page.field('out', out), ...page.field('in', back)]),
    ...page.field('profiles', profiles(sending)),
    ...trafficLines(peer, status, page),
    ...page.field('drops', status.peers.length > 1 ? drops(peer) : ''),
  ];
}

function channel({ mode, cid, maxCid, mtu, guard, fragments, dialect }: ChannelReport): string {
  return commas(
    mode ? `${MODE_NAMES[mode]} mode` : 'no scheme in common',
    cid && `${cid} CIDs to ${maxCid}`,
    `MTU ${mtu}`,
    guard && 'guarded',
    fragments && 'with fragments',
    dialect && dialect !== 'rfc' && `${dialect} dialect`,
  );
}

function profiles(parameters: ChannelReport | undefined): string | undefined {
  const compressing = parameters?.profiles?.filter((id) => id !== ProfileId.Uncompressed);
  return compressing && (compressing.map(profileName).join(', ') || 'none in common');
}

function trafficLines(totals: Totals, { link }: Status, page: Page): string[] {
  const { sent, received, headerBytesIn, headerBytesOut } = totals;
  const volume = ({ packets, frames, wireBytes }: Traffic): string =>
    `${formatCount(packets, 'packet')}; ${formatBytes(wireBytes)} in ${formatCount(frames, 'frame')}`;
  // Both ways together, since feedback for the one travels in the other.
  const framing = link.mac ? ETHERNET_HEADER_LENGTH : 0;
  const plainBytes =
    sent.packetBytes + received.packetBytes + framing * (sent.packets + received.packets);
  return [
    ...page.field('sent', volume(sent)),
    ...page.field('received', volume(received)),
    ...page.field('headers', saving(headerBytesIn, headerBytesOut)),
    ...page.field('wire', saving(plainBytes, sent.wireBytes + received.wireBytes)),
  ];
}

/** Nothing while no packet has had to wait. */
function queueDelays({ queue }: Status): string | undefined {
  const classes = queue ? Object.entries(queue) : [];
  if (classes.every(([, { delayMs }]) => delayMs === 0)) return undefined;
  return `waits up to ${commas(...classes.map(([name, { delayMs }]) => `${formatNumber(delayMs)} ms ${name}`))}`;
}

function saving(before: number, after: number): string | undefined {
  if (before === 0) return undefined;
  const share = `${formatPercent(Math.abs(before - after), before)} ${after > before ? 'more' : 'saved'}`;
  return `${formatBytes(after)} instead of ${formatBytes(before)} (${share})`;
}

function drops(totals: Totals): string {
  return Object.entries(totals.drops)
    .filter(([, count]) => count > 0)
    .sort(([, a], [, b]) => b - a)
    .map(([reason, count]) => `${formatNumber(count)} ${reason}`)
    .join(', ');
}

function prefixes(all: readonly string[]): string {
  const more = all.length - MAX_PREFIXES_SHOWN;
  return commas(...all.slice(0, MAX_PREFIXES_SHOWN), more > 0 && `and ${formatNumber(more)} more`);
}

function ago(ms: number | undefined): string {
  if (ms === undefined) return 'never';
  return ms < 1000 ? 'just now' : `${formatDuration(ms)} ago`;
}
