// Steady flows, as functions from the number of a packet to its bytes.
import { ipv4, payload, rtp, udp } from '../../../support/packets.ts';

export const datagram = (i, ip = {}, fields = {}) =>
  ipv4({ id: 1000 + i, ...ip }, udp(fields, payload(64, i)));

export const voice = (i, fields = {}, ip = {}, ports = {}) =>
  ipv4(
    { id: 1000 + i, ...ip },
    udp(ports, rtp({ sn: 100 + i, ts: 160 * i, ...fields }, payload(20))),
  );

export const sizes = (sent) => sent.map(({ headerSize }) => headerSize);

export const profiles = (pair) => pair.compressor.flows().map(({ profile }) => profile);

export const LOST = { lost: true };
