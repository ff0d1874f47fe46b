// A tc filter that takes some of the packets leaving an interface and hands them to a tunnel. It
// hangs on a clsact qdisc, which comes ahead of the root qdisc and leaves that one alone.
import { createHash } from 'node:crypto';
import { Failure } from '../errors.ts';
import { assembleForTc, type Program } from './bpf.ts';
import { tc } from './tc.ts';

/** Late, so that the administrator's own filters see each packet first. */
const PREFERENCE = '65416';

/**
 * A filter's handle holds all that cleaning up after a crash needs to know: a hash of the tunnel's
 * name, and in this bit whether rohcd added the qdisc.
 */
const ADDED_QDISC = 1;

function handleFor(tunnel: string): number {
  const hash = createHash('sha256').update(tunnel).digest().readUInt32BE();
  // cls_bpf takes a handle of 0 to mean none.
  return (hash | 2) & ~ADDED_QDISC & 0x7fffffff;
}

function hookQdiscOf(link: string): string | undefined {
  return /^qdisc (clsact|ingress) /m.exec(tc('qdisc', 'show', 'dev', link))?.[1];
}

function handlesOn(link: string): number[] {
  const pattern = new RegExp(`^filter .*pref ${PREFERENCE} bpf .*handle (0x[\\da-f]+)`, 'gm');
  const filters = tc('filter', 'show', 'dev', link, 'egress');
  return [...filters.matchAll(pattern)].map(([, handle]) => Number(handle));
}

function filterAt(link: string, handle: number): string[] {
  const place = ['dev', link, 'egress', 'protocol', 'all', 'pref', PREFERENCE];
  return [...place, 'handle', String(handle), 'bpf'];
}

/** Replaces a filter that an earlier run left. Leaves nothing behind if it throws. */
export function addRedirect(link: string, tunnel: string, classifier: Program): void {
  removeRedirect(link, tunnel);
  const qdisc = hookQdiscOf(link);
  if (qdisc === 'ingress') {
    throw new Failure(`${link} has an ingress qdisc in the place that a clsact qdisc needs`, {
      fix: 'replace it with clsact, which takes the same ingress filters',
    });
  }
  if (!qdisc) tc('qdisc', 'add', 'dev', link, 'clsact');
  // Of several daemons on one link, the last to leave removes the qdisc.
  const isOurs = !qdisc || handlesOn(link).some((handle) => handle & ADDED_QDISC);
  try {
    tc(
      ...['filter', 'add', ...filterAt(link, handleFor(tunnel) | (isOurs ? ADDED_QDISC : 0))],
      ...['bytecode', assembleForTc(classifier)],
      ...['action', 'mirred', 'egress', 'redirect', 'dev', tunnel],
    );
  } catch (error) {
    if (!qdisc) removeQdiscIfUnused(link);
    throw error;
  }
}

/** Returns whether there was a filter. */
export function removeRedirect(link: string, tunnel: string): boolean {
  if (hookQdiscOf(link) !== 'clsact') return false;
  const handle = handlesOn(link).find((found) => (found & ~ADDED_QDISC) === handleFor(tunnel));
  if (handle === undefined) return false;
  tc('filter', 'del', ...filterAt(link, handle));
  if (handle & ADDED_QDISC) removeQdiscIfUnused(link);
  return true;
}

function removeQdiscIfUnused(link: string): void {
  const isUnused = (hook: string): boolean => tc('filter', 'show', 'dev', link, hook).trim() === '';
  if (isUnused('egress') && isUnused('ingress')) tc('qdisc', 'del', 'dev', link, 'clsact');
}
