// The kinds of problem that the daemon reports, and the list of the present ones.
import type { Log } from '../base/log.ts';

/** An error means that traffic is lost or not compressed, and makes the daemon unhealthy. */
export const SEVERITIES = {
  link_missing: 'error',
  link_down: 'error',
  link_mtu: 'error',
  link_unusable: 'error',
  tunnel_down: 'error',
  tunnel_mtu: 'error',
  route_shadowed: 'error',
  rp_filter: 'error',
  peer_unresolved: 'error',
  peer_unanswered: 'error',
  peer_negotiating: 'error',
  peer_silent: 'error',
  peer_incompatible: 'error',
  peer_mismatch: 'error',
  no_feedback: 'error',
  no_peers: 'error',
  congested: 'warning',
  dropping: 'warning',
  key_file: 'warning',
  reload_failed: 'warning',
} as const;

export type ProblemKind = keyof typeof SEVERITIES;

export interface Problem {
  readonly problem: string;
  readonly fix?: string;
}

export interface ProblemReport extends Problem {
  readonly kind: ProblemKind;
  readonly severity: 'error' | 'warning';
  readonly peer?: string;
}

export function reportProblem(kind: ProblemKind, found: Problem, peer?: string): ProblemReport {
  return { kind, severity: SEVERITIES[kind], peer, problem: found.problem, fix: found.fix };
}

/** The present problems. Each is logged when it appears and when it goes. */
export class Problems {
  private readonly present = new Map<ProblemKind, Problem>();

  constructor(private readonly log: Log) {}

  set(kind: ProblemKind, found: Problem | undefined): void {
    if (found?.problem === this.present.get(kind)?.problem) return;
    this.note(kind, found);
    if (!found) return this.log.write('info', 'a problem is gone', { kind });
    this.log.write('warn', 'there is a problem', { kind, problem: found.problem, fix: found.fix });
  }

  /** For a problem that has a log line of its own. */
  note(kind: ProblemKind, found: Problem | undefined): void {
    if (found) this.present.set(kind, found);
    else this.present.delete(kind);
  }

  list(): ProblemReport[] {
    return Array.from(this.present, ([kind, problem]) => reportProblem(kind, problem));
  }
}
