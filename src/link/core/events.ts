import type { LinkDropReason } from './drops.ts';
import type { ChannelStatus } from './status.ts';

/** Something worth logging. The handler runs in the middle of a call, and must not call the link. */
export type LinkEvent =
  /** Packets to the peer are compressed from now on, with these parameters. */
  | { readonly type: 'peer_up'; readonly peer: string; readonly parameters: ChannelStatus }
  | { readonly type: PeerEventType; readonly peer: string }
  /** At most one a second. */
  | { readonly type: 'unknown_sender'; readonly sender: string }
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
  /** It has none of our schemes, so its packets go uncompressed. */
  | 'peer_incompatible'
  | 'peer_discovered'
  | 'peer_forgotten';
