// A seeded flow in which every header field, and the stack of headers itself, changes over time.
import { Random } from '../../../../src/lab/random.ts';
import * as build from '../../../support/packets.ts';

const pick = (random, choices) => choices[random.between(0, choices.length - 1)];
const octets = (random, length) => Array.from({ length }, () => random.between(0, 255));

class MutatingLevel {
  constructor(random, index, restlessness) {
    this.random = random;
    this.now = () => random.chance(restlessness);
    this.v4 = random.chance(0.65);
    this.fields = this.v4
      ? { source: [10, 0, index, 1] }
      : { flowLabel: random.between(0, 0xfffff) };
    this.counter = pick(random, [0, 0xfff0, random.between(0, 0xffff)]);
    this.idStyle = this.#anyIdStyle();
    this.options = [];
    this.extensionSn = pick(random, [0, 0x7ffffff0, 0xfffffff0, 1000]);
    this.hasExtensions = random.chance(0.35);
    if (this.hasExtensions) this.#changeExtensions();
  }

  #anyIdStyle() {
    return pick(this.random, [
      'rising',
      'rising',
      'jumping',
      'swapped',
      'random',
      'constant',
      'zero',
    ]);
  }

  #changeExtensions() {
    const { random } = this;
    const option = () => [
      pick(random, [0, 43, 60]),
      build.payload(pick(random, [6, 14]), random.between(0, 3)),
    ];
    this.options = this.v4 ? [] : Array.from({ length: pick(random, [0, 1, 2, 3, 10]) }, option);
    this.tunnel = pick(random, ['none', 'ah', 'gre', 'ah+gre', 'mine', 'esp', 'ah+esp']);
    this.gre = { checksum: random.chance(0.5), key: random.chance(0.5), sn: random.chance(0.5) };
  }

  #nextId() {
    const { random, idStyle } = this;
    if (idStyle === 'random') return random.between(0, 0xffff);
    if (idStyle === 'zero') return 0;
    if (idStyle !== 'constant') this.counter += idStyle === 'jumping' ? random.between(1, 24) : 1;
    if (this.now()) this.counter += pick(random, [-3, 1, 40, 300, 5000]);
    const id = this.counter & 0xffff;
    return idStyle === 'swapped' ? ((id & 0xff) << 8) | (id >> 8) : id;
  }

  wrap(inner) {
    const { random, fields } = this;
    if (this.now()) fields.tos = random.between(0, 255);
    if (this.now()) fields.ttl = random.between(0, 255);
    if (this.now()) fields.df = random.chance(0.5);
    if (this.now()) this.idStyle = this.#anyIdStyle();
    if (this.hasExtensions && this.now()) this.#changeExtensions();
    this.extensionSn += this.now() ? pick(random, [-2, 0, 5, 200, 2 ** 31]) : 1;

    const sn = this.extensionSn;
    const has = (name) => this.tunnel?.includes(name);
    if (has('gre') && [4, 41].includes(inner.protocol)) {
      const { gre } = this;
      const checksum = gre.checksum ? random.between(0, 0xffff) : undefined;
      inner = build.gre(
        { checksum, key: gre.key ? 77 : undefined, sn: gre.sn ? sn : undefined },
        inner,
      );
    }
    if (has('mine')) inner = build.mine({ source: this.gre.key ? [10, 9, 9, 9] : [] }, inner);
    if (has('esp'))
      inner = build.nullEsp(
        { sn, padLength: random.between(0, 5), icv: octets(random, 12) },
        inner,
      );
    if (has('ah')) inner = build.ah({ sn: sn + 9, icv: octets(random, 12) }, inner);
    for (const [type, data] of this.options) inner = build.ipv6Option(type, data, inner);
    return this.v4
      ? build.ipv4({ ...fields, id: this.#nextId() }, inner)
      : build.ipv6(fields, inner);
  }
}

export class MutatingFlow {
  constructor(seed) {
    const random = (this.random = new Random(seed));
    const restlessness = pick(random, [0.002, 0.01, 0.05, 0.3]);
    this.now = () => random.chance(restlessness);
    const depth = pick(random, [1, 1, 1, 2, 2, 3]);
    this.levels = Array.from(
      { length: depth },
      (_, i) => new MutatingLevel(random, i, restlessness),
    );
    this.kind = pick(random, [
      'rtp',
      'rtp',
      'rtp',
      'udp',
      'udp',
      'esp',
      'icmp',
      'lite',
      'lite rtp',
    ]);
    this.sn = pick(random, [0, 0xffe0, 0xffffffe0, random.int32()]);
    this.stride = 160;
    this.rtp = { ts: pick(random, [0, 0xfffffe00, 0x7ffffe00, random.int32()]) };
    this.checksum = pick(random, ['valid', 'valid', 'off', 'wrong']);
    this.coverage = 'whole';
  }

  next() {
    let packet = this.#transport();
    for (const [index, level] of this.levels.entries()) {
      packet = level.wrap(index === 0 ? packet : build.tunnelled(packet));
    }
    return packet;
  }

  #transport() {
    const { random, kind } = this;
    const step = this.now() ? pick(random, [0, -1, -3, 2, 5, 30, 200, 9000, 40_000]) : 1;
    this.sn += step;
    let data = build.payload(this.now() ? random.between(0, 30) : 8);
    if (kind === 'esp') return build.esp({ sn: this.sn }, data);
    if (kind === 'icmp') return build.raw(1, data);
    if (kind.includes('rtp')) data = build.rtp(this.#rtpFields(step), data);

    if (this.now()) this.checksum = pick(random, ['valid', 'off', 'wrong']);
    const checksum = { off: 0, wrong: random.between(1, 0xffff) }[this.checksum];
    if (!kind.includes('lite')) return build.udp({ checksum }, data);
    if (this.now()) this.coverage = pick(random, ['whole', 'fixed', 'any']);
    const style = this.now() ? 'any' : this.coverage;
    const coverage = { fixed: 16, any: random.between(0, 40) }[style];
    return build.udpLite({ checksum, coverage }, data);
  }

  #rtpFields(step) {
    const { random, rtp } = this;
    if (this.now()) this.stride = pick(random, [0, 1, 80, 160, 256, 3003, 90_000, 2 ** 29 + 5]);
    rtp.ts = (rtp.ts + step * this.stride) | 0;
    if (this.now()) rtp.ts += this.stride * pick(random, [-2, -1, 3, 50, 3000]);
    if (this.now()) rtp.ts += pick(random, [-7, 1, 99_999, random.int32()]);
    if (this.now()) rtp.payloadType = pick(random, [0, 8, 13, 96, 127]);
    if (this.now()) rtp.padding = random.chance(0.5);
    if (this.now()) rtp.extension = random.chance(0.5);
    if (this.now()) {
      const length = pick(random, [0, 1, 2, 3, 9, 15]);
      rtp.csrcs = Array.from({ length }, () => random.between(0, 20) * 0x04000001);
    }
    return { ...rtp, sn: this.sn, marker: this.now() };
  }
}
