// The defaults that depend on other keys, and what follows from the settings.
import { resolve } from 'node:path';
import { CARRIERS } from '../carrier/carriers.ts';
import { HIGHEST_CID, type Options } from '../codec/rohc/options.ts';
import type { Config, Settings } from './schema.ts';

/** `folder` is that of the file, from which relative paths start. */
export function completeSettings(settings: Settings, folder: string): Config {
  const { tunnel, link, peers, rohc, control } = settings;
  const carrier = CARRIERS[link.carrier];
  return {
    ...settings,
    link: {
      ...link,
      guard: link.guard ?? carrier.guardReason !== undefined,
      key_file: link.key_file && resolve(folder, link.key_file),
    },
    peers: peers.map((peer) => ({ ...carrier.peerDefaults?.(settings), ...peer })),
    rohc: { ...rohc, max_cid: rohc.max_cid ?? HIGHEST_CID[rohc.cid] },
    control: { socket: resolve(folder, control.socket ?? defaultSocket(tunnel.name)) },
  };
}

export const SOCKET_FOLDER = '/run/rohcd';

export function defaultSocket(tunnelName: string): string {
  return `${SOCKET_FOLDER}/${tunnelName}.sock`;
}

/** The TOS octets to compress, with their ECN bits clear; none if the tunnel is routed to instead. */
export function selectedTos({ select }: Config): number[] {
  return [...new Set([...select.tos, ...select.dscp.map((dscp) => dscp << 2)])];
}

export function engineOptions({ rohc }: Config): Options {
  return {
    mode: rohc.mode,
    cid: rohc.cid,
    maxCid: rohc.max_cid,
    profiles: rohc.profiles,
    dialect: rohc.dialect,
    reorderRatio: rohc.reorder_ratio,
    rtpPorts: rohc.rtp_ports,
    nonRtpPorts: rohc.non_rtp_ports,
    idleTimeoutMs: rohc.idle_timeout_ms,
    timerBasedJitterMs: rohc.timer_based_jitter_ms,
    toleratedLoss: rohc.tolerated_loss,
  };
}
