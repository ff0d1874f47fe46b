import { expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.ts';
import { inNamespace, namespaceNeeds } from './namespace.ts';

describeNeeding(namespaceNeeds, 'netlink', () => {
  test('reads an interface as ip set it, and sets one as ip reads it', async () => {
    const seen = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('ip link set dev far mtu 1400');
      const netlink = new kit.Netlink();
      const far = kit.findInterface(netlink, 'far');
      kit.openTunnel('t0', 'tap');
      const { index } = kit.findInterface(netlink, 't0');
      kit.setMtu(netlink, index, 1300);
      kit.setMac(netlink, index, far.mac);
      kit.silence(netlink, index);
      kit.setUp(netlink, index);
      kit.setRpFilter(netlink, index, 2);
      return {
        far: { ...far, mac: [...far.mac] },
        missing: kit.findInterface(netlink, 'none') ?? null,
        names: kit.listInterfaces(netlink).map(({ name }) => name),
        tap: kit.run('ip -details link show dev t0'),
        sysctl: Number(kit.run('cat /proc/sys/net/ipv4/conf/t0/rp_filter')),
        rpFilter: kit.readRpFilter(netlink, index),
      };
    });
    const far = { name: 'far', mtu: 1400, mac: [2, 0, 0, 0, 0, 2], isUp: true, hasCarrier: true };
    expect(seen).toMatchObject({ far, missing: null, sysctl: 2, rpFilter: 2 });
    expect(seen.names).toEqual(expect.arrayContaining(['lo', 'near', 'far', 't0']));
    expect(seen.tap).toMatch(/NOARP,UP.*mtu 1300.*02:00:00:00:00:02.*addrgenmode none/s);
  });

  test('adds a route behind one that is there already, and says so', async () => {
    const { first, via, routes6, mtu } = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('ip route add 10.2.0.0/16 dev far mtu 1111');
      const netlink = new kit.Netlink();
      const { index } = kit.findInterface(netlink, 'near');
      const v4 = (second) => Uint8Array.of(10, second, 0, 0);
      const v6 = Buffer.from('fd000001'.padEnd(32, '0'), 'hex');
      const add = (address) =>
        kit.addRoute(netlink, index, { address, length: address.length * 4 });
      const find = (second) => kit.findRoute(netlink, v4(second));
      return {
        first: [v4(1), v4(1), v4(2), v6].map(add),
        via: [1, 2, 3].map(
          (n) => find(n) && kit.findInterface(netlink, find(n).interfaceIndex).name,
        ),
        mtu: find(2).mtu,
        routes6: kit.run('ip -6 route'),
      };
    });
    expect(first).toEqual([true, true, false, true]);
    expect(via).toEqual(['near', 'far', null]);
    expect(mtu).toBe(1111);
    expect(routes6).toContain('fd00:1::/64 dev near');
  });

  test('tells a subscriber that announcements were lost', async () => {
    const overruns = await inNamespace(async (kit) => {
      await kit.makeWire();
      const netlink = new kit.Netlink();
      const { index } = kit.findInterface(netlink, 'near');
      let overruns = 0;
      kit.subscribe(1, { onMessage() {}, onOverrun: () => overruns++ });
      for (let change = 0; change < 5000; change++) kit.setMtu(netlink, index, 1400 + (change % 2));
      await kit.until(() => overruns > 0);
      return overruns;
    });
    expect(overruns).toBe(1);
  });
});

describeNeeding(namespaceNeeds, 'a redirect', () => {
  test('takes its qdisc away with it only when no other filter is left', async () => {
    const steps = await inNamespace(async (kit) => {
      await kit.makeWire();
      const add = (tunnel) => kit.addRedirect('near', tunnel, [kit.ACCEPT]);
      const remove = (tunnel) => kit.removeRedirect('near', tunnel);
      const look = (action) => {
        action();
        const filters = kit.run('tc filter show dev near egress').match(/mirred/g)?.length ?? 0;
        return [kit.run('tc qdisc show dev near').includes('clsact'), filters];
      };
      for (const name of ['t0', 't1']) kit.openTunnel(name, 'tap');
      return {
        added: look(() => ['t0', 't0', 't1'].forEach(add)),
        oneRemoved: look(() => remove('t0')),
        bothRemoved: look(() => remove('t1')),
        failed: look(() => kit.codeThrownBy(() => add('none'))),
        foreignQdisc: look(() => [
          kit.run('tc qdisc add dev near clsact'),
          add('t0'),
          remove('t0'),
        ]),
      };
    });
    expect(steps).toEqual({
      added: [true, 2],
      oneRemoved: [true, 1],
      bothRemoved: [false, 0],
      failed: [false, 0],
      foreignQdisc: [true, 0],
    });
  });

  test('says what to do about an ingress qdisc', async () => {
    const message = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('tc qdisc add dev near ingress');
      return kit.codeThrownBy(() => kit.addRedirect('near', 'far', [kit.ACCEPT]));
    });
    expect(message).toMatch(/near has an ingress qdisc.*replace it with clsact/);
  });
});
