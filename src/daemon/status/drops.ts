// Packets that the kernel refuses or drops, as against those that the link does.
import { constants } from 'node:os';
import type { DropReason as RohcDropReason } from '../../codec/rohc/drops.ts';
import type { LinkDropReason } from '../../link/core/drops.ts';

const { EIO, EMSGSIZE, ENETDOWN, ENETUNREACH, EHOSTUNREACH, ENOBUFS, ENODEV, ENXIO } =
  constants.errno;

/** The last two come from a socket whose interface was deleted. */
const LINK_IS_DOWN = [ENETDOWN, ENETUNREACH, EHOSTUNREACH, ENODEV, ENXIO];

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

export type DropReason = LinkDropReason | SystemDropReason | RohcDropReason;

export function reasonOnLink(errno: number): SystemDropReason {
  if (LINK_IS_DOWN.includes(errno)) return 'link_down';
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
  private readonly kernelCounts = new WeakMap<object, number>();

  /** `report` is called at most once in ten seconds for each reason. */
  constructor(private readonly report: (reason: SystemDropReason) => void) {}

  /** Takes over what is new in a count that the kernel keeps for `port`, and that ends with it. */
  follow(reason: SystemDropReason, port: object, kernelCount: number): void {
    this.counts[reason] += Math.max(0, kernelCount - (this.kernelCounts.get(port) ?? 0));
    this.kernelCounts.set(port, kernelCount);
  }

  add(reason: SystemDropReason, nowMs: number): void {
    this.counts[reason]++;
    const reportedMs = this.reportedMs.get(reason);
    if (reportedMs !== undefined && nowMs - reportedMs < REPORT_INTERVAL_MS) return;
    this.reportedMs.set(reason, nowMs);
    this.report(reason);
  }
}
