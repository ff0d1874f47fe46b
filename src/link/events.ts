import type { LinkDropReason } from './drops.ts';
import type { Parameters } from './session/parameters.ts';

/** Something worth logging. The handler runs in the middle of a call, and must not call the link. */
export type LinkEvent =
  /** Packets to the peer are compressed from now on, with these parameters. */
  | { readonly type: 'peer_up'; readonly peer: string; readonly parameters: Parameters }
  | { readonly type: PeerEventType; readonly peer: string }
  /** At most one a second. */
  | { readonly type: 'unknown_sender'; readonly mac: Uint8Array }
  /** At most one in ten seconds for each reason. The decompressors' own drops are only counted. */
  | { readonly type: 'drop'; readonly reason: LinkDropReason; readonly peer?: string };

export type PeerEventType =
  /** It came back as another process, without its contexts. */
  | 'peer_restarted'
  /** It has stopped answering. Contexts are kept, since this may be an outage. */
  | 'peer_silent'
  | 'peer_back'
  /** It said that it was shutting down. */
  | 'peer_left'
  | 'peer_discovered'
  | 'peer_forgotten';
