import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { describeNeeding } from '../support/needs.ts';
import { inNamespace, namespaceNeeds } from './namespace.ts';

const { EIO, EMSGSIZE, ENETDOWN, ENOBUFS } = constants.errno;

describeNeeding(namespaceNeeds, 'a packet socket', () => {
  test('receives only its EtherTypes, for this host, in order', async () => {
    const { received, flags } = await inNamespace(async (kit) => {
      const { NEAR, FAR } = kit;
      await kit.makeWire();
      const far = kit.collect(kit.openPacketSocket('far', { receives: [0x8888, 0x8889] }));
      kit.send(kit.openPacketSocket('far', { receives: [] }), `ffffffffffff${FAR}8888a0`);
      kit.send(
        kit.openPacketSocket('near', { receives: [] }),
        `${FAR}${NEAR}888801`,
        `${FAR}${NEAR}888aa1`,
        `020000000009${NEAR}8888a2`,
        `${FAR}${NEAR}81000005888800000000a3`,
        `${FAR}${NEAR}888902`,
        `${FAR}${NEAR}8100a00088880000000003`,
        `01005e000005${NEAR}888804`,
        `ffffffffffff${NEAR}888905`,
      );
      await kit.until(() => far.packets.at(-1)?.endsWith('05'));
      const received = far.packets.map((frame) => frame.slice(-2));
      return { received, flags: kit.run('ip -details link show dev far') };
    });
    expect(received).toEqual(['01', '02', '03', '04', '05']);
    expect(flags).toContain('promiscuity 0');
  });

  test('marks a frame that is longer than its slot', async () => {
    const lengths = await inNamespace(async (kit) => {
      await kit.makeWire();
      const far = kit.collect(kit.openPacketSocket('far', { receives: 'all' }), 100);
      const frame = (length) => `${kit.FAR}${kit.NEAR}8888`.padEnd(length * 2, 'a');
      kit.send(kit.openPacketSocket('near', { receives: [] }), ...[100, 101, 900, 15].map(frame));
      await kit.until(() => far.packets.length === 4);
      return far.packets.map((hex) => (hex === 'cut short' ? hex : hex.length / 2));
    });
    expect(lengths).toEqual([100, 'cut short', 'cut short', 15]);
  });

  test('drops a frame that exceeds the MTU and sends the rest of its batch', async () => {
    const { drops, count } = await inNamespace(async (kit) => {
      await kit.makeWire();
      const far = kit.collect(kit.openPacketSocket('far', { receives: 'all' }));
      const frame = (length) => `${kit.FAR}${kit.NEAR}8888`.padEnd(length * 2, 'a');
      const near = kit.openPacketSocket('near', { receives: [] });
      const drops = kit.send(near, ...[60, 2000, 60].map(frame));
      await kit.until(() => far.packets.length >= 2);
      return { drops, count: far.packets.length };
    });
    expect({ drops, count }).toEqual({ drops: [EMSGSIZE], count: 2 });
  });

  test('goes on after its link has been down', async () => {
    const outcome = await inNamespace(async (kit) => {
      await kit.makeWire();
      const port = kit.openPacketSocket('far', { receives: [0x8888] });
      const far = kit.collect(port);
      kit.run('ip link set dev far down');
      await kit.until(() => far.errors.length > 0);
      const drops = kit.send(port, `${kit.NEAR}${kit.FAR}888801`);
      kit.run('ip link set dev far up');
      await kit.untilRunning();
      kit.send(kit.openPacketSocket('near', { receives: [] }), `${kit.FAR}${kit.NEAR}888802`);
      await kit.until(() => far.packets.length > 0);
      return { drops, errors: far.errors, count: far.packets.length };
    });
    expect(outcome).toEqual({ drops: [ENETDOWN], errors: ['ENETDOWN'], count: 1 });
  });

  test('holds what it can while the kernel is full, and counts the rest', async () => {
    const { numbers, drops, blocked } = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('tc qdisc add dev near root tbf rate 8bit burst 2000 limit 100mb');
      const far = kit.collect(kit.openPacketSocket('far', { receives: [0x8888] }));
      const [drops, blocked] = [[], []];
      const queue = new kit.SendQueue(
        kit.openPacketSocket('near', { receives: [] }),
        new kit.Batch({ capacity: 32, maxLength: 1514 }),
        { onDrop: (errno) => drops.push(errno), onBlocked: (state) => blocked.push(state) },
      );
      const frame = Buffer.from(`${kit.FAR}${kit.NEAR}8888`.padEnd(2000, '0'), 'hex');
      const push = (number) => {
        frame.writeUInt16BE(number, 14);
        queue.push(frame);
        queue.flush();
      };
      let sent = 0;
      while (drops.length < 10) push(sent++);
      // The qdisc notices its new rate only when it is given another frame.
      kit.run('tc qdisc change dev near root tbf rate 20mbit burst 2000 limit 100mb');
      kit.send(kit.openPacketSocket('near', { receives: [] }), `${kit.FAR}${kit.NEAR}888a00`);
      await kit.until(() => far.packets.length === sent - drops.length);
      return { numbers: far.packets.map((hex) => parseInt(hex.slice(28, 32), 16)), drops, blocked };
    });
    expect(numbers).toEqual([...numbers.keys()]);
    expect(drops).toEqual(Array(10).fill(ENOBUFS));
    expect(blocked).toEqual([true, false]);
  });

  test('counts the frames that its buffer had no room for', async () => {
    const { received, overruns } = await inNamespace(async (kit) => {
      await kit.makeWire();
      const port = kit.openPacketSocket('far', { receives: [0x8888] });
      const frames = Array(5000).fill(`${kit.FAR}${kit.NEAR}8888`.padEnd(2000, '0'));
      kit.send(kit.openPacketSocket('near', { receives: [] }), ...frames);
      const far = kit.collect(port);
      await kit.until(() => far.packets.length + port.countOverruns() >= frames.length);
      return { received: far.packets.length, overruns: port.countOverruns() };
    });
    expect(overruns).toBeGreaterThan(0);
    expect(received + overruns).toBe(5000);
  });

  test('leaks no descriptor when it fails, is closed in its listener, or is forgotten', async () => {
    const { code, leaked } = await inNamespace(async (kit) => {
      await kit.makeWire();
      const before = kit.countDescriptors();
      const code = kit.codeThrownBy(() => kit.openPacketSocket('none', { receives: [] }));
      const far = kit.openPacketSocket('far', { receives: 'all' });
      const near = kit.openPacketSocket('near', { receives: [] });
      kit.send(near, `${kit.FAR}${kit.NEAR}888801`);
      await new Promise((resolve) => far.listen({ onReadable: () => resolve(far.close()) }));
      near.close();
      kit.loadAddon().openNetlinkSocket(0);
      await kit.until(() => (globalThis.gc(), kit.countDescriptors() <= before));
      return { code, leaked: kit.countDescriptors() - before };
    });
    expect({ code, leaked }).toEqual({ code: 'ENODEV', leaked: 0 });
  });
});

describeNeeding(namespaceNeeds, 'a tunnel', () => {
  test('carries a ping to the kernel and its answer back', async () => {
    const request = '4500001c00000000400166df0a0000020a0000010800f7fd00010001';
    const { whileDown, answer } = await inNamespace(async (kit, request) => {
      const port = kit.openTunnel('t0', 'tun');
      const tunnel = kit.collect(port);
      const whileDown = kit.send(port, request);
      kit.run('ip address add 10.0.0.1/24 dev t0');
      kit.run('ip link set dev t0 up');
      kit.send(port, request);
      const findAnswer = () => tunnel.packets.find((hex) => hex.startsWith('45'));
      await kit.until(findAnswer);
      return { whileDown, answer: findAnswer() };
    }, request);
    expect(whileDown).toEqual([EIO]);
    expect(answer.slice(24)).toBe('0a0000010a0000020000fffd00010001');
  });

  test('takes over no interface, and goes when it is closed', async () => {
    const { codes, links } = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('ip tuntap add name kept mode tun');
      const port = kit.openTunnel('t0', 'tap');
      const open = (name) => kit.codeThrownBy(() => kit.openTunnel(name, 'tun'));
      const codes = ['t0', 'near', 'kept'].map(open);
      port.close();
      return { codes, links: kit.run('ip -brief link') };
    });
    expect(codes).toEqual(['EBUSY', 'EBUSY', 'EBUSY']);
    expect(links).not.toContain('t0');
  });

  test('reports its deletion once', async () => {
    const errors = await inNamespace(async (kit) => {
      const tunnel = kit.collect(kit.openTunnel('t0', 'tun'));
      kit.run('ip link delete dev t0');
      await kit.until(() => tunnel.errors.length > 0);
      let turns = 0;
      await kit.until(() => ++turns === 5);
      return tunnel.errors;
    });
    expect(errors).toEqual(['ENODEV']);
  });
});

describeNeeding(namespaceNeeds, 'a UDP socket', () => {
  test('is not blocked by a neighbour that does not answer', async () => {
    const blocked = await inNamespace(async (kit) => {
      await kit.makeWire();
      kit.run('ip address add 192.0.2.1/24 dev near');
      const endpoint = (last) => kit.makeEndpoint(Uint8Array.of(192, 0, 2, last), 8888);
      const batch = new kit.Batch({ capacity: 16, maxLength: 1500 });
      const queue = new kit.SendQueue(kit.openUdpSocket(endpoint(1)), batch);
      for (let n = 0; n < 2000; n++) queue.push(Buffer.concat([endpoint(2)], 1000));
      return queue.isBlocked;
    });
    expect(blocked).toBe(false);
  });

  test('serves both families, and names each sender', async () => {
    const [v4, v6] = ['00000000000000000000ffff7f000001', '00000000000000000000000000000001'];
    const seen = await inNamespace(
      async (kit, [v4, v6]) => {
        kit.run('ip link set dev lo up');
        const open = (hex) => kit.openUdpSocket(Buffer.from(hex, 'hex'));
        const [any, only4, only6] = ['0'.repeat(32) + '1000', v4 + '1004', v6 + '1006'].map(open);
        const seen = [any, only4, only6].map((port) => kit.collect(port).packets);
        kit.send(only4, `${v4}1000aa`);
        await kit.until(() => seen[0].length === 1);
        kit.send(only6, `${v6}1000`);
        kit.send(any, `${v4}1004bb`, `${v6}1006cc`);
        await kit.until(() => seen.flat().length === 4);
        return seen;
      },
      [v4, v6],
    );
    expect(seen).toEqual([[`${v4}1004aa`, `${v6}1006`], [`${v4}1000bb`], [`${v6}1000cc`]]);
  });
});
