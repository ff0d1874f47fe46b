// What the link has to say, as log lines.
import type { LinkEvent, PeerEventType } from '../../link/core/events.ts';
import { DROP_ADVICE } from '../status/drop-advice.ts';
import type { DropReason } from '../status/drops.ts';
import type { ChannelReport } from '../status/status.ts';
import type { Log } from '../base/log.ts';
import type { Level } from '../base/log-format.ts';

const PEER_MESSAGES: Readonly<Record<PeerEventType, [Level, string]>> = {
  peer_restarted: ['info', 'peer has restarted'],
  peer_silent: ['warn', 'peer is silent'],
  peer_back: ['info', 'peer is back'],
  peer_left: ['info', 'peer has stopped'],
  peer_incompatible: ['warn', 'peer has no scheme in common with this end'],
  peer_discovered: ['info', 'peer is discovered'],
  peer_forgotten: ['info', 'peer is forgotten'],
};

/** These come with a restart of either end, or with a link that is busy or bad. */
const ROUTINE = new Set([
  'not_negotiated',
  'late',
  'duplicate',
  'damaged',
  'link_full',
  'queue_delay',
]);

export function logDrop(log: Log, reason: DropReason, peer?: string): void {
  const level = ROUTINE.has(reason) ? 'debug' : 'warn';
  log.write(level, 'dropping packets', { reason, peer, fix: DROP_ADVICE[reason]?.fix });
}

export function logLinkEvent(log: Log, event: LinkEvent): void {
  switch (event.type) {
    case 'peer_up': {
      const { scheme, mode, cid, guard }: ChannelReport = event.parameters;
      return log.write('info', 'peer is up', { peer: event.peer, scheme, mode, cid, guard });
    }
    case 'unknown_sender':
      return log.write('warn', 'ignoring a sender that is not a peer', {
        sender: event.sender,
        fix: 'list it under peers, if it should be one',
      });
    case 'drop':
      return logDrop(log, event.reason, event.peer);
    default:
      return log.write(...PEER_MESSAGES[event.type], { peer: event.peer });
  }
}
