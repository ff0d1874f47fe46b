// Packets that are lost at the kernel's door, rather than in the link.
import { constants } from 'node:os';

const { EIO, EMSGSIZE, ENETDOWN, ENETUNREACH, EHOSTUNREACH, ENOBUFS } = constants.errno;

export const SYSTEM_DROP_REASONS = [
  // On the way out.
  'tunnel_overrun',
  'over_tunnel_mtu',
  'link_down',
  'link_full',
  'over_link_mtu',
  'send_failed',
  // On the way in.
  'link_overrun',
  'tunnel_down',
  'tunnel_refused',
] as const;

export type SystemDropReason = (typeof SYSTEM_DROP_REASONS)[number];

export function reasonOnLink(errno: number): SystemDropReason {
  if (errno === ENETDOWN || errno === ENETUNREACH || errno === EHOSTUNREACH) return 'link_down';
  if (errno === EMSGSIZE) return 'over_link_mtu';
  return errno === ENOBUFS ? 'link_full' : 'send_failed';
}

export function reasonInTunnel(errno: number): SystemDropReason {
  return errno === EIO ? 'tunnel_down' : 'tunnel_refused';
}

const REPORT_INTERVAL_MS = 10_000;

export class SystemDrops {
  readonly counts = Object.fromEntries(SYSTEM_DROP_REASONS.map((reason) => [reason, 0])) as Record<
    SystemDropReason,
    number
  >;
  private readonly reportedMs = new Map<SystemDropReason, number>();

  /** `report` is called at most once in ten seconds for each reason. */
  constructor(private readonly report: (reason: SystemDropReason) => void) {}

  add(reason: SystemDropReason, nowMs: number): void {
    this.counts[reason]++;
    const reportedMs = this.reportedMs.get(reason);
    if (reportedMs !== undefined && nowMs - reportedMs < REPORT_INTERVAL_MS) return;
    this.reportedMs.set(reason, nowMs);
    this.report(reason);
  }
}
