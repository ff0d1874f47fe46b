// The literal bytes are worked out from docs/wire-format.md, with another language's CRC and HMAC.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Envelopes } from '../../src/link/native/channel/envelopes.ts';
import { Sealer, Verifier } from '../../src/link/native/seal/seal.ts';
import { LINK_DROP_REASONS } from '../../src/link/core/drops.ts';
import { MemoryOutput } from '../../src/link/core/output.ts';
import { Outbound } from '../../src/link/native/outbound.ts';
import { NativeContext } from '../../src/link/native/instance/context.ts';
import { appendCheck, checkHeaders, crc16 } from '../../src/link/native/wire/checks.ts';
import { Code, readControl } from '../../src/link/native/wire/control.ts';
import { FirstOctet, Scope } from '../../src/link/native/wire/format.ts';
import { Frame, FrameKind } from '../../src/link/native/wire/frame.ts';
import { readOptions, writeOptions } from '../../src/link/native/wire/options.ts';
import { rohcScheme } from '../../src/codec/rohc/scheme.ts';
import { projectRoot } from '../support/needs.ts';
import { hex, payload, toHex } from '../support/packets.ts';
import { MEDIA } from './media.ts';
import {
  codeOf,
  datagram,
  KEY,
  linkSettings,
  macOf,
  pair,
  parse,
  WALL_CLOCK_MS,
} from './segment.ts';

const A = 'a0a1a2a3a4a500000001';
const B = 'b0b1b2b3b4b500000007';
const ETHERNET = '020000000002 020000000001 8889';
const ROHC = 'aabbcc';
const IP = '45000014 00000000 403b0000 0a000001 0a000002';
const HELLO = `00 01 19 80 00 ${A} 00000000000000000000`;

function contextWith(changes, id = A) {
  const settings = linkSettings({ mac: macOf(1), peers: [], key: KEY, ...changes });
  const wire = new MemoryOutput(8, 200);
  const randomBytes = () => hex(id);
  return new NativeContext(settings, { wire, randomBytes, wallClockMs: () => WALL_CLOCK_MS }, 0);
}

function sendRohc(outbound, envelopes, { bytes }) {
  const at = outbound.bodyAt({ envelopes });
  bytes.set(hex(ROHC), at);
  outbound.sendPacket({ envelopes }, at + 3, checkHeaders(0xff, hex(IP), 0, 20));
}

function sendHello(outbound, envelopes) {
  const receiver = '00'.repeat(10);
  outbound.sendControl(envelopes, {
    code: Code.Hello,
    identifier: 0,
    sender: A,
    receiver,
    options: [],
  });
}

const contentsOf = ({ bytes, starts, ends, count }) =>
  Array.from({ length: count }, (_, index) => bytes.slice(starts[index], ends[index]));

const FRAMES = {
  'a short packet': { bytes: `03 ${ROHC}` },
  'a guarded short packet': {
    framing: { guarded: true, sequence: 0x123 },
    bytes: `e123 c2 e629 03 ${ROHC}`,
  },
  'a guarded bare packet, in a session': {
    carrier: 'udp',
    framing: { guarded: true, sequence: 0x123, guardSeed: 0x0102 },
    bytes: `f123 c2 cdff ${ROHC}`,
  },
  'a broadcast': {
    framing: { guarded: true, groupEpoch: 0xbeef, guardSeed: 0xbeef },
    bytes: `c2 beef e000 c2 daa9 03 ${ROHC}`,
  },
  'an uncompressed packet': {
    send: (outbound, to) => outbound.sendVerbatim(to, FirstOctet.Uncompressed, hex(IP), 0, 20),
    bytes: `c0 0014 ${IP} f545`,
    kind: FrameKind.Uncompressed,
    content: IP,
  },
  'a Hello': { send: sendHello, bytes: `${HELLO} 2339`, kind: FrameKind.Control, content: HELLO },
  'a sealed Hello': {
    seal: { scope: Scope.Control },
    send: sendHello,
    bytes: `c8 ca22868cf943cb3201bb 00000001 ${HELLO} 2339 00000000`,
    kind: FrameKind.Control,
    content: HELLO,
  },
  'a sealed short packet': {
    seal: { scope: Scope.Session, binding: hex(A + B) },
    bytes: `ca 79c708c6012553b25584 00000001 03 ${ROHC} ${'00'.repeat(27)}`,
  },
  'a sealed datagram, past 32 bits of counter': {
    carrier: 'udp',
    seal: { scope: Scope.Session, binding: hex(A + B), counter: 2 ** 32 + 4, floor: 2 ** 32 - 9 },
    bytes: `cb 37a2077bcb69ef829432 00000005 ${ROHC}`,
  },
  'a stamped datagram': {
    carrier: 'udp',
    seal: { scope: Scope.Stamped },
    bytes: `cf f84cc6243aa14a96e991 71400000 00068c61 a0a1a2a3 ${ROHC}`,
  },
};

describe.each(Object.entries(FRAMES))('%s', (_, example) => {
  const { carrier = 'ethernet', framing = {}, seal, send = sendRohc, bytes } = example;
  const { kind = FrameKind.Compressed, content = ROHC } = example;

  test('is written as specified', () => {
    const context = contextWith({ carrier });
    const sealer = seal && new Sealer(context, seal.scope, seal.binding);
    if (seal?.counter) sealer.counter = seal.counter;
    const { addressOf, toEthernet } = MEDIA[carrier];
    const to = addressOf(macOf(2));
    const envelopes = new Envelopes(context.settings.medium, context.account, to, sealer);
    send(new Outbound(context), Object.assign(envelopes, framing), context.wire);
    const frames = [];
    context.wire.drain((arena, start, end) => {
      frames.push(toHex(toEthernet(arena.subarray(start, end), macOf(1))));
    });
    expect(frames).toEqual([toHex(hex(ETHERNET + bytes))]);
  });

  test('is read back, whatever pads it', () => {
    const padding = carrier === 'ethernet' && !seal ? 'a5'.repeat(20) : '';
    const frame = parse(hex(ETHERNET + bytes + padding));
    expect([frame.kind, contentsOf(frame)]).toEqual([kind, [hex(content)]]);
    expect(frame.groupEpoch).toBe(framing.groupEpoch ?? -1);
    if (framing.guarded) {
      expect([frame.sequence, frame.headerCheck]).toEqual([framing.sequence ?? 0, 0xc2]);
      expect(frame.passesGuard(framing.guardSeed ?? 0xffff)).toBe(true);
    }
    if (seal) {
      const verifier = new Verifier(contextWith({ carrier }, B), seal.floor ?? 0, seal.binding);
      expect([verifier.refusal(frame), verifier.refusal(frame)]).toEqual([undefined, 'replayed']);
    }
  });
});

test('the CRCs give their check values', () => {
  const digits = Buffer.from('123456789');
  expect([crc16(0xffff, digits, 0, 9), checkHeaders(0xff, digits, 0, 9)]).toEqual([0x29b1, 0x20]);
});

test('a bundle is a count and packets behind their lengths', () => {
  const { segment, a } = pair({ bundleMs: 5, rohc: { mode: 'r', profiles: [0] } });
  segment.repeat(0, 5, () => a.send(datagram(1, 2)));
  a.clear();
  for (const length of [127, 128]) a.send(datagram(1, 2, length - 28));
  segment.run(5);
  const [first, second] = a.offered.map(toHex);
  expect(a.sent).toEqual([hex(`${ETHERNET} 81 7f ${first} 8080 ${second}`)]);
  expect(contentsOf(parse(Uint8Array.of(...a.sent[0], 1, 2, 3)))).toEqual(a.offered);
});

test.each([
  ['nothing', ''],
  ['a short packet that is cut', '04 aabbcc'],
  ['a reserved length', `2e ${toHex(payload(46))}`],
  ['a reserved type', 'c4 0000000000'],
  ['a bundle with too few packets', '81 01 aa'],
  ['a bundle with an empty packet', '81 01 aa 00 00'],
  ['a guard around nothing', 'f000 00 0000'],
  ['a guard around a guard', 'e000 00 0000 f000 00 0000 aa'],
  ['a broadcast without a guard', 'c2 0001 03 aabbcc 0000'],
  ['a seal that is cut', 'cb 0000'],
  ['an uncompressed packet without its check', `c0 0014 ${IP}`],
  ['zeros', '00'.repeat(46)],
])('%s is malformed', (_, text) => {
  const bytes = hex(text);
  expect(new Frame().parse(bytes, 0, bytes.length, false)).toBe(FrameKind.Malformed);
});

test('a control message of another version is told from a damaged one', () => {
  const bytes = hex(`${ETHERNET} ${HELLO} 2339`).with(15, 2);
  expect(parse(bytes).kind).toBe(FrameKind.Damaged);
  appendCheck(bytes, 14, bytes.length - 2);
  expect(parse(bytes).kind).toBe(FrameKind.UnknownVersion);
});

test("the manual lists exactly the link's own drop reasons", () => {
  const page = readFileSync(join(projectRoot, 'docs', 'wire-format.md'), 'utf8');
  const rows = page.split('## Drops')[1].matchAll(/^\| `(\w+)`/gm);
  expect(Array.from(rows, ([, reason]) => reason)).toEqual(LINK_DROP_REASONS);
});

describe('options', () => {
  const SCHEME = rohcScheme({ rohc: {} });
  const RFC_3241 = '02 1c 0003 3fff 0600 00a8 01 12 0000 0001 0002 0003 0004 0006 0007 0008';

  test('of a default Configure-Request hold the RFC 3241 option for each IP version', () => {
    const { segment, a } = pair();
    a.start();
    segment.run(100);
    const request = a.sent.find((frame) => codeOf(frame) === Code.ConfigureRequest);
    expect(toHex(readControl(parse(request)).options)).toBe(
      toHex(
        hex(
          `03 05 16 05dc  01 1e ${RFC_3241}  02 1e ${RFC_3241}  07 04 0600  08 02  06 06 0a000001`,
        ),
      ),
    );
  });

  test('that differ between the IP versions are united, and unknown ones are skipped', () => {
    const ipv4 = '01 12 02 10 0003 0003 0000 00a8 01 06 0000 0002';
    const ipv6 = '02 15 02 13 0003 0001 0500 00a8 09 03 ff 01 06 0000 0001';
    expect(
      readOptions(SCHEME, hex(`7f 03 00  ${ipv4}  03 06 29 0240 ff  ${ipv6}`)).parameters,
    ).toEqual({
      scheme: {
        ...{ mode: 'o', cid: 'small', maxCid: 3, mrru: 1280, profiles: [0, 1, 2] },
        ...{ dialect: 'rohc-lib', staticIpId: false },
      },
      ...{ mtu: 576, mrru: 0, lanes: false, guard: true, ipv4: true, ipv6: true },
    });
  });

  test('keep their facts, less the addresses that do not fit', () => {
    const { parameters } = readOptions(SCHEME, hex(`03 05 16 05dc  01 1e ${RFC_3241}`));
    expect(parameters).toMatchObject({ ipv4: true, ipv6: false });
    const addresses = [Uint8Array.from(payload(16)), hex('0a000001')];
    const announcement = { parameters, groupCounter: 2 ** 40 + 1, addresses };
    expect(readOptions(SCHEME, writeOptions(SCHEME, announcement, 200))).toEqual(announcement);
    expect(readOptions(SCHEME, writeOptions(SCHEME, announcement, 60)).addresses).toEqual(
      addresses.slice(1),
    );
  });

  test('with another compression protocol describe a channel without a scheme', () => {
    const options = hex('03 05 16 05dc  01 0c 02 0a 0061 000f 0000 00a8');
    const expected = { scheme: undefined, ipv4: false, ipv6: false };
    expect(readOptions(SCHEME, options).parameters).toMatchObject(expected);
  });

  test.each([
    ['no channel', `01 1e ${RFC_3241}`],
    ['an unknown mode', `03 05 17 05dc  01 1e ${RFC_3241}`],
    ['a tiny MTU', `03 05 16 0001  01 1e ${RFC_3241}`],
    ['a length of 0', `03 05 16 05dc  09 00  01 1e ${RFC_3241}`],
  ])('with %s describe nothing', (_, text) => {
    expect(readOptions(SCHEME, hex(text))).toBeUndefined();
  });
});
