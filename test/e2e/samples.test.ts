// Each file in config/ runs on two hosts, changed only in the addresses and the interface's name.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { waitUntil } from '../../src/lab/network/wait.ts';
import { labForTest, namespaces } from '../support/lab.ts';
import { describeNeeding, program, projectRoot } from '../support/needs.ts';

const folder = join(projectRoot, 'config');

function adapt(sample, host, other) {
  const peers = (sample.peers ?? []).map(({ mac, address, routes }) => ({
    mac: mac && other.mac,
    address: address && other.linkAddress,
    routes: routes && other.asPeer.routes,
  }));
  const addresses = sample.tunnel.addresses && [
    `${host.tunnelAddress}/24`,
    `${host.tunnelAddress6}/64`,
  ];
  const link = { ...sample.link, interface: 'eth0' };
  return { ...sample, tunnel: { ...sample.tunnel, addresses }, link, peers };
}

describeNeeding([namespaces, program('ping')], 'the sample', () => {
  test.each(readdirSync(folder).filter((name) => name.endsWith('.yaml')))(
    '%s carries a ping through the tunnel, both ways',
    async (name) => {
      const sample = parse(readFileSync(join(folder, name), 'utf8'));
      const {
        hosts: [a, b],
        bridge,
      } = await labForTest();
      await Promise.all([a.startDaemon(adapt(sample, a, b)), b.startDaemon(adapt(sample, b, a))]);
      const target = sample.select ? b.linkAddress : b.tunnelAddress;

      // Until the peers have agreed, a ping may be lost or cross as ordinary IP.
      await waitUntil('a ping that is answered and does not cross in the plain', async () => {
        await bridge.startRecording();
        const { status } = await a.spawn(['ping', '-c', '1', '-W', '1', '-Q', '0x28', target])
          .ended;
        const frames = await bridge.stopRecording();
        const isIcmp = ({ etherType, bytes }) => etherType === 0x0800 && bytes[14 + 9] === 1;
        return status === 0 && !frames.some(isIcmp);
      });
      const carrier = sample.link.carrier === 'udp' ? 0x0800 : 0x8889;
      const counters = await bridge.counters();
      const senders = counters.filter(
        ({ etherType }) => etherType === carrier || etherType === 0x8888,
      );
      expect(new Set(senders.map(({ from }) => from))).toEqual(new Set([0, 1]));
    },
  );
});
