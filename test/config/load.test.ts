import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { engineOptions, selectedTos } from '../../src/config/effective.ts';
import { loadConfig, parseConfig } from '../../src/config/load.ts';
import { formatConfig } from '../../src/config/print.ts';
import { projectRoot } from '../support/needs.ts';
import { configOf, fileWith, MINIMAL, problemsOf } from './support.ts';

describe('defaults', () => {
  test('an interface and a peer are enough', () => {
    expect(configOf(MINIMAL)).toMatchObject({
      tunnel: { name: 'rohc0', mode: 'tun', addresses: [], mtu: 'auto' },
      link: { ethertype: 0x8888, control_ethertype: 0x8889, guard: false, bundle_ms: 0 },
      peers: [{ mac: '02:00:00:00:00:02', routes: [] }],
      discovery: { enabled: false },
      rohc: { mode: 'r', cid: 'large', max_cid: 16383, profiles: 'v1', dialect: 'rfc' },
      control: { socket: '/run/rohcd/rohc0.sock' },
    });
  });

  test('the socket follows the name of the tunnel, and max_cid the size of CIDs', () => {
    const config = configOf(fileWith({ tunnel: '{name: radio}', rohc: '{cid: small}' }));
    expect(config.control.socket).toBe('/run/rohcd/radio.sock');
    expect(config.rohc.max_cid).toBe(15);
  });

  test('the UDP carrier is guarded, needs no interface, and gives peers its own port', () => {
    const link = '{carrier: udp, port: 7000}';
    const config = configOf(fileWith({ link, peers: '[{address: 192.0.2.1}]' }));
    expect(config.link.guard).toBe(true);
    expect(config.peers[0].port).toBe(7000);
  });

  test("relative paths start from the file's folder", () => {
    const text = fileWith({ link: '{interface: eth0, key_file: keys/a}' });
    expect(parseConfig(text, '/etc/rohcd/a.yaml').config.link.key_file).toBe('/etc/rohcd/keys/a');
  });

  test('empty sections and lists count as absent', () => {
    const text = `${MINIMAL}tunnel:\n  addresses:\nrohc:\nlog: ~\n`;
    expect(configOf(text)).toEqual(configOf(MINIMAL));
  });
});

describe('values as people write them', () => {
  test.each([
    ['02:00:00:00:AB:CD', '02:00:00:00:ab:cd'],
    ['02-00-00-00-AB-CD', '02:00:00:00:ab:cd'],
    ['2:0:0:0:ab:cd', '02:00:00:00:ab:cd'],
    ['0200.0000.abcd', '02:00:00:00:ab:cd'],
    ['020000000010', '02:00:00:00:00:10'],
    ['0200000000e1', '02:00:00:00:00:e1'],
    ['“02:00:00:00:ab:cd”', '02:00:00:00:ab:cd'],
  ])('the MAC %s is %s', (written, mac) => {
    expect(configOf(fileWith({ peers: `\n  - mac: ${written}` })).peers[0].mac).toBe(mac);
  });

  test.each([
    ['guard', 'yes', true],
    ['guard', 'On', true],
    ['guard', '"TRUE"', true],
    ['negotiate', 'No', false],
    ['bundle_ms', '"20"', 20],
    ['bundle_ms', '010', 10],
    ['bundle_ms', '0x10', 16],
    ['bundle_ms', '5.0', 5],
    ['ethertype', '"0X88B5"', 0x88b5],
    ['ethertype', '34997', 0x88b5],
    ['carrier', 'Ethernet', 'ethernet'],
    ['mtu', 'AUTO', 'auto'],
  ])('link.%s: %s is %s', (key, written, value) => {
    const { link } = configOf(fileWith({ link: `{interface: eth0, ${key}: ${written}}` }));
    expect(link[key]).toBe(value);
  });

  test('addresses take their canonical form, and are hosts without a length', () => {
    const tunnel = '{addresses: [10.0.0.1, FD00:0:0::0001/64, "64:ff9b::192.0.2.1/96"]}';
    expect(configOf(fileWith({ tunnel })).tunnel.addresses).toEqual([
      '10.0.0.1/32',
      'fd00::1/64',
      '64:ff9b::c000:201/96',
    ]);
  });

  test('a list needs no brackets, and a lone peer no dash', () => {
    const { peers } = configOf(
      fileWith({ peers: '\n  mac: 020000000002\n  routes: 0.0.0.0/0, ::/0' }),
    );
    expect(peers).toEqual([{ mac: '02:00:00:00:00:02', routes: ['0.0.0.0/0', '::/0'] }]);
  });

  test('TOS octets, DSCPs and their names select the same way', () => {
    const config = configOf(fileWith({ select: '{tos: [0x28, 48], dscp: [AF11, ef, cs6, 1]}' }));
    expect(selectedTos(config)).toEqual([0x28, 0x30, 0xb8, 0xc0, 0x04]);
  });

  test("every key of rohc reaches the engine's options", () => {
    const rohc = `{mode: O, cid: small, max_cid: 7, profiles: 0x0102, reorder_ratio: half,
      rtp_ports: 5004, non_rtp_ports: [53], idle_timeout_ms: 5000, timer_based_jitter_ms: 40,
      tolerated_loss: 64}`;
    expect(engineOptions(configOf(fileWith({ rohc })))).toEqual({
      mode: 'o',
      cid: 'small',
      maxCid: 7,
      profiles: [0x0102],
      dialect: 'rfc',
      reorderRatio: 'half',
      rtpPorts: [5004],
      nonRtpPorts: [53],
      idleTimeoutMs: 5000,
      timerBasedJitterMs: 40,
      toleratedLoss: 64,
    });
  });

  test('aliases and merge keys repeat what they name', () => {
    const peers =
      '\n  - &a {address: 192.0.2.1, port: 9, routes: 10.1.0.0/16}' +
      '\n  - {address: 192.0.2.2, <<: *a, routes: 10.2.0.0/16}';
    const config = configOf(fileWith({ link: '{carrier: udp}', peers }));
    expect(config.peers[1]).toEqual({ address: '192.0.2.2', port: 9, routes: ['10.2.0.0/16'] });
  });
});

describe('a wrong value is named, with what to do', () => {
  const link = (setting) => ({ link: `{interface: eth0, ${setting}}` });
  test.each([
    [link('bundleMs: 5'), 'link.bundleMs: unknown key; did you mean "bundle_ms"?'],
    [link('gaurd: true'), 'link.gaurd: unknown key; did you mean "guard"?'],
    [link('speed: 5'), 'link.speed: unknown key; expected interface, carrier, protocol'],
    [link('__proto__: 5'), 'link.__proto__: unknown key'],
    [link('routes: []'), 'link.routes: is in the wrong place; it belongs, indented, under peers'],
    [link('log: {}'), 'link.log: is a section of its own'],
    [{ guard: 'true' }, 'guard: is in the wrong place; it belongs, indented, under link'],
    [{ 'rohc.mode': 'o' }, 'write the rest indented under "rohc:"'],
    [link('guard: ture'), 'link.guard: "ture" is not true or false; did you mean "true"?'],
    [link('key_file: '), 'link.key_file: has no value'],
    [link('key_file: ~/key'), 'only a shell expands'],
    [link('bundle_ms: 5ms'), 'is not a whole number from 0 to 1000; write it without a unit'],
    [link('bundle_ms: -1'), '-1 is not a whole number from 0 to 1000'],
    [link('mtu: 12'), '12 is not auto or a whole number from 64 to 65535'],
    [link('ethertype: 8888'), 'did you mean 0x8888?'],
    [link('ethertype: 0x0800'), '0x0800 is the EtherType of IPv4'],
    [{ rohc: '{mode: reliable}' }, '"reliable" is not u, o or r; did you mean "r"?'],
    [{ rohc: '{profiles: v3}' }, 'rohc.profiles: "v3" is not v1, v2 or a list'],
    [{ rohc: '{profiles: [0, 5]}' }, 'rohc.profiles: there is no profile 0x0005'],
    [{ rohc: '{profiles: "1, 0x0101"}' }, 'choose one of 0x0001 and 0x0101'],
    [{ rohc: '{profiles: }' }, 'rohc.profiles: has no value'],
    [{ rohc: '[mode]' }, 'rohc: a list is not a section'],
    [{ rohc: '\n  mode:r' }, 'write each as "key: value", with a space'],
    [{ tunnel: '{name: a-name-that-is-too-long}' }, 'has at most 15 characters'],
    [{ tunnel: '{name: a/b}' }, 'is not an interface name'],
    [{ tunnel: '{name: tun%d}' }, 'is not an interface name'],
    [{ link: '{interface: eth0.5@eth0}' }, 'the name ends before the "@"'],
    [{ link: '{interface: еth0}' }, '"<U+0435>th0" is not an interface name'],
    [{ tunnel: '{addresses: 10.0.0.1/255.0.0.0}' }, 'not a netmask'],
    [{ tunnel: '{addresses: 10.0.0.01/8}' }, 'leave out the leading zeros'],
    [
      { tunnel: '{addresses: 10.0.0.1/33}' },
      'tunnel.addresses[0]: "10.0.0.1/33" is not an address',
    ],
    [{ peers: '[{mac: 01:00:5e:00:00:01}]' }, 'is a multicast address'],
    [{ peers: '[{mac: 192.0.2.1}]' }, 'put it under "address"'],
    [{ peers: '[{address: "192.0.2.1:9"}]' }, 'a port goes under "port"'],
    [{ peers: '[{address: shore.example}]' }, 'host names are not looked up'],
    [{ peers: '[{address: 224.0.0.5}]' }, 'is not the address of one host'],
    [{ peers: '[{address: 192.0.2.1, routes: 10.1.2.3/20}]' }, 'write 10.1.0.0/20 for the network'],
    [{ select: '{tos: 46}' }, '0x2e has ECN bits set'],
    [{ select: '{dscp: af14}' }, 'is not a DSCP'],
  ])('%j', (sections, message) => {
    expect(problemsOf(fileWith(sections))).toEqual([expect.stringContaining(message)]);
  });
});

describe('settings that contradict each other', () => {
  const [a, b] = ['mac: 020000000001', 'mac: 020000000002'];
  const udp = (link, peer = 'address: 192.0.2.1') => ({
    link: `{carrier: udp, ${link}}`,
    peers: `[{${peer}}]`,
  });
  test.each([
    [{ link: '' }, 'link.interface: is missing'],
    [{ peers: '' }, 'peers: there is none'],
    [{ peers: '[{name: a}]' }, 'peers[0]: needs a "mac" or an "address"'],
    [{ peers: `[{${a}, address: 192.0.2.1}]` }, 'has both'],
    [{ peers: `[{${a}, port: 9}]` }, 'peers[0].port: is only for the UDP carrier'],
    [{ link: '{interface: a, carrier: ethernet}', peers: `[{${a}, port: 9}]` }, 'needs the UDP'],
    [{ peers: `[{${a}, routes: 10.1.0.0/16}, {${b}}]` }, 'peers[1].routes: is missing'],
    [
      { peers: `[{${a}, routes: fd00::/8}, {${b}, routes: "FD00:0::/8"}]` },
      'peers[1].routes[0]: "fd00::/8" is already given at peers[0].routes[0]',
    ],
    [
      { tunnel: '{mode: tap}', peers: `[{${a}}, {mac: 02-00-00-00-00-01}]` },
      'is already given at peers[0].mac',
    ],
    [{ tunnel: '{addresses: 10.0.0.1/8}', peers: `[{${a}, routes: 10.0.0.1}]` }, 'own address'],
    [{ tunnel: '{name: eth0}' }, 'cannot both be "eth0"'],
    [{ tunnel: '{mtu: 1279, addresses: fd00::1/64}' }, 'must be at least 1280 for IPv6'],
    [{ tunnel: '{addresses: 10.0.0.1/8}', select: '{tos: 0x28}' }, 'addresses stay on'],
    [{ link: '{interface: eth0, ethertype: 0x8889}' }, 'link.ethertype: ethertype and'],
    [{ link: '{interface: a, negotiate: no}', discovery: '{enabled: yes}' }, 'negotiate is off'],
    [udp('mtu: 111'), 'must be at least 112'],
    [udp('guard: no'), 'link.guard: cannot be off'],
    [udp('ethertype: 0x88b5'), 'needs the Ethernet carrier'],
    [udp('', a), 'finds a peer by "address"'],
    [udp('listen_address: "::1"'), 'cannot be reached from'],
    [udp('', 'address: 192.0.2.1, routes: 192.0.2.1'), 'into its own tunnel'],
    [{ rohc: '{dialect: rohc-lib, timer_based_jitter_ms: 5}' }, 'has no timer-based'],
    [{ rohc: '{cid: small, max_cid: 16}' }, 'small CIDs end at 15'],
    [{ rohc: '{rtp_ports: 5004, non_rtp_ports: 5004}' }, '5004 is in rtp_ports too'],
    [{ control: `{socket: /${'x'.repeat(107)}}` }, 'the full path has 108 bytes'],
  ])('%j', (sections, message) => {
    expect(problemsOf(fileWith(sections))).toEqual([expect.stringContaining(message)]);
  });
});

describe('reporting', () => {
  test('all problems come at once, in the order of their lines, with none that only follows', () => {
    const text = [
      'tunnel:',
      '  mtu: 1000',
      '  addresses: [fd00::1/64]',
      'link:',
      '  interfase: eth0',
      '  guard: true',
      '  guard: false',
      'peers:',
      '  - mac: 02:00:00:00:00',
      '    routes:',
      '      - 10.1.0.0/16',
      '      - 10.1.0.0/16',
    ].join('\n');
    expect(problemsOf(text)).toEqual([
      'a.yaml:2: tunnel.mtu: must be at least 1280 for IPv6, which fd00::1/64 needs',
      'a.yaml:5: link.interfase: unknown key; did you mean "interface"?',
      'a.yaml:7: link.guard: is already set on line 6; keep one',
      'a.yaml:9: peers[0].mac: "02:00:00:00:00" is not a MAC address such as 02:00:00:00:00:02',
      'a.yaml:12: peers[0].routes[1]: "10.1.0.0/16" is already given at peers[0].routes[0]',
    ]);
  });

  test('a misspelt carrier is not judged as the default one', () => {
    const text = fileWith({ link: '{carrier: upd}', peers: '[{address: 192.0.2.1, port: 9}]' });
    expect(problemsOf(text)).toEqual([expect.stringContaining('did you mean "udp"?')]);
  });

  test('a key that is pasted into the file is not repeated', () => {
    const key = Buffer.alloc(32, 0xa5).toString('base64');
    for (const text of [
      key,
      ...['key_file', 'key', 'guard'].map((name) => `link: {${name}: ${key}}`),
    ]) {
      expect(problemsOf(text).join()).not.toContain(key.slice(0, 8));
    }
  });

  test('later faults can be located too', () => {
    const { locate } = parseConfig(MINIMAL, 'a.yaml');
    expect(locate('link', 'interface')).toBe('a.yaml:2: link.interface');
    expect(locate('tunnel', 'name')).toBe('a.yaml: tunnel.name');
  });
});

describe('the printed settings', () => {
  const folder = join(projectRoot, 'config');
  test.each(readdirSync(folder).filter((name) => name.endsWith('.yaml')))(
    'of the sample %s load as the same settings',
    (name) => {
      const { config } = loadConfig(join(folder, name));
      expect(configOf(formatConfig(config))).toEqual(config);
    },
  );

  test.each(['1.1', '1.2'])('mean the same to a reader of YAML %s', (version) => {
    const peers = '[{name: "no", mac: 12:34:56:12:34:56, routes: "::/0"}]';
    const config = configOf(fileWith({ peers, rohc: '{profiles: [0, 0x0102]}' }));
    expect(parse(formatConfig(config), { version })).toMatchObject({
      peers: config.peers,
      rohc: { profiles: [0, 0x0102] },
    });
  });
});
