// The flows of one daemon, for a person.
import { isIpv6 } from '../../values/addresses.ts';
import type { FlowList, FlowReport } from '../../daemon/status/flows.ts';
import { formatCount, formatNumber, formatTable } from '../format.ts';
import { formatDuration, profileName } from './names.ts';

const TEXT_COLUMNS = ['From', 'To', 'Profile', 'State'];
const FIGURE_COLUMNS = ['CID', 'Packets', 'Header', 'Mean', 'Last', 'Idle'];

/** A table for each peer, in the order of their busiest flows. */
export function formatFlows({ count, flows }: FlowList): string {
  if (count === 0) return 'No flows are being compressed';
  const tables = [...new Set(flows.map(({ peer }) => peer))].map((peer) => {
    const rows = flows.filter((flow) => flow.peer === peer).map(row);
    const table = formatTable([[...TEXT_COLUMNS, ...FIGURE_COLUMNS], ...rows], TEXT_COLUMNS.length);
    return `${peer === undefined ? 'To all peers' : `To peer ${peer}`}\n${table}`;
  });
  const more = count - flows.length;
  const rest = more > 0 ? [`${formatCount(more, 'quieter flow')} left out; raise --limit`] : [];
  return [...tables, ...rest].join('\n\n');
}

function row(flow: FlowReport): string[] {
  const perPacket = (bytes: number): number => bytes / Math.max(1, flow.packets);
  return [
    endpoint(flow.source, flow.sourcePort),
    endpoint(flow.destination, flow.destinationPort),
    profileName(flow.profile),
    `${flow.state}/${flow.mode}`.toUpperCase(),
    String(flow.cid),
    formatNumber(flow.packets),
    formatNumber(perPacket(flow.headerBytesIn)),
    formatNumber(perPacket(flow.headerBytesOut), 1),
    formatNumber(flow.lastHeaderBytes),
    formatDuration(flow.msSinceUsed),
  ];
}

function endpoint(address = 'any', port?: number): string {
  if (port === undefined) return address;
  return isIpv6(address) ? `[${address}]:${port}` : `${address}:${port}`;
}
