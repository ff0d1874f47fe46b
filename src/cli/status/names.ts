// The words for what status and flows show.
import { formatHex } from '../../values/problem.ts';
import { ProfileId } from '../../codec/rohc/options.ts';
import type { Mode } from '../../codec/scheme.ts';

export const MODE_NAMES: Readonly<Record<Mode, string>> = {
  u: 'one-way',
  o: 'optimistic',
  r: 'reliable',
};

const PROFILE_NAMES: Readonly<Record<number, string>> = {
  [ProfileId.Uncompressed]: 'none',
  [ProfileId.Rtp]: 'RTP',
  [ProfileId.Udp]: 'UDP',
  [ProfileId.Esp]: 'ESP',
  [ProfileId.Ip]: 'IP',
  [ProfileId.Tcp]: 'TCP',
  [ProfileId.RtpUdpLite]: 'RTP/UDP-Lite',
  [ProfileId.UdpLite]: 'UDP-Lite',
  [ProfileId.V2Rtp]: 'v2-RTP',
  [ProfileId.V2Udp]: 'v2-UDP',
  [ProfileId.V2Esp]: 'v2-ESP',
  [ProfileId.V2Ip]: 'v2-IP',
  [ProfileId.V2RtpUdpLite]: 'v2-RTP/UDP-Lite',
  [ProfileId.V2UdpLite]: 'v2-UDP-Lite',
};

export function profileName(id: number): string {
  return PROFILE_NAMES[id] ?? formatHex(id, 4);
}

/** "3 s", "5 min", "2 h 10 min", "4 d 1 h". */
export function formatDuration(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (minutes < 2) return `${seconds} s`;
  if (hours < 1) return `${minutes} min`;
  return hours < 24
    ? `${hours} h ${minutes % 60} min`
    : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}
