// Flows in which every header field changes now and then, for property tests.
import {
  ah,
  esp,
  gre,
  ipv4,
  ipv6,
  ipv6Option,
  mine,
  payload,
  raw,
  rtp,
  tunnelled,
  udp,
  udpLite,
} from '../../../support/packets.ts';

const pick = (random, choices) => choices[random.between(0, choices.length - 1)];

/** A field that keeps its value, but for the chance `rate` that `draw` gives it another. */
function sticky(random, rate, draw) {
  let value = draw();
  return () => (random.chance(rate) ? (value = draw()) : value);
}

/** A field that rises by `stride()`, but sometimes steps a little either way, or leaps. */
function counter(random, rate, stride) {
  let value = pick(random, [random.int32(), -20]);
  const oddStep = () => pick(random, [0, -1, random.between(-70, 300), 2 ** random.between(0, 31)]);
  return () => {
    const step = random.chance(2 * rate) ? oddStep() * pick(random, [1, stride()]) : stride();
    return (value = (value + step) | 0);
  };
}

function identification(random, rate) {
  const next = counter(
    random,
    rate,
    sticky(random, rate, () => pick(random, [1, 1, 1, 3])),
  );
  const swap = (id) => ((id & 0xff) << 8) | ((id >> 8) & 0xff);
  const behaviours = [next, next, () => swap(next()), () => random.int32(), () => 0, () => 7];
  const behaviour = sticky(random, rate / 2, () => pick(random, behaviours));
  return () => behaviour()() & 0xffff;
}

function extensionLayer(random, rate, v4) {
  const value = sticky(random, rate, () => payload(pick(random, [6, 6, 14]), random.between(0, 1)));
  const sn = counter(random, rate, () => 1);
  const spi = sticky(random, rate / 2, () => random.between(1, 2));
  const kinds = [
    (inner) => inner,
    (inner) => ah({ spi: spi(), sn: sn(), icv: payload(4, random.int32()) }, inner),
    v4
      ? (inner) => mine({ destination: [10, 0, 0, spi()] }, inner)
      : (inner) => ipv6Option(0, value(), ipv6Option(43, payload(6, spi()), inner)),
  ];
  const kind = random.chance(0.6)
    ? () => kinds[0]
    : sticky(random, rate / 4, () => pick(random, kinds));
  return (inner) => kind()(inner);
}

function ipLayer(random, rate) {
  const v4 = random.chance(0.7);
  const [tos, ttl] = [0, 1].map(() => sticky(random, rate, () => random.between(0, 255)));
  const df = sticky(random, rate, () => random.chance(0.5));
  const id = identification(random, rate);
  const extend = extensionLayer(random, rate, v4);
  return (inner) =>
    (v4 ? ipv4 : ipv6)({ tos: tos(), ttl: ttl(), df: df(), id: id() }, extend(inner));
}

function tunnelLayer(random, rate) {
  const outer = ipLayer(random, rate);
  if (random.chance(0.5)) return (packet) => outer(tunnelled(packet));
  const sn = counter(random, rate, () => 1);
  const key = sticky(random, rate / 2, () => pick(random, [undefined, 1, 2]));
  const checksum = sticky(random, rate / 2, () => pick(random, [undefined, 1, 2]));
  return (packet) => outer(gre({ sn: sn(), key: key(), checksum: checksum() }, tunnelled(packet)));
}

function rtpLayer(random, rate) {
  const sn = counter(random, rate, () => 1);
  const strides = [160, 160, 80, 3000, 1, 0, 2 ** 28 + 1];
  const ts = counter(
    random,
    rate,
    sticky(random, rate / 2, () => pick(random, strides)),
  );
  const flags = sticky(random, rate, () => random.between(0, 3));
  const payloadType = sticky(random, rate, () => random.between(0, 63));
  const csrcs = sticky(random, rate, () =>
    Array.from({ length: pick(random, [0, 0, 1, 3, 15]) }, () => random.between(-10, 10)),
  );
  return (data) => {
    const [padding, extension] = [flags() & 1, flags() >> 1];
    const fields = { sn: sn(), ts: ts(), marker: random.chance(2 * rate), padding, extension };
    return rtp({ ...fields, payloadType: payloadType(), csrcs: csrcs() }, data);
  };
}

function transportLayer(random, rate) {
  const oneOf = (...choices) => sticky(random, rate, () => pick(random, choices));
  const checksum = oneOf(undefined, undefined, 0, 1);
  const coverage = oneOf(undefined, 8, 9);
  const sn = counter(random, rate, () => 1);
  const media = rtpLayer(random, rate);
  return pick(random, [
    (data) => raw(1, data),
    (data) => esp({ sn: sn() }, data),
    (data) => udp({ checksum: checksum() }, data),
    (data) => udpLite({ coverage: coverage() }, data),
    (data) => udp({ checksum: checksum() }, media(data)),
    (data) => udp({ checksum: checksum() }, media(data)),
    (data) => udpLite({ coverage: coverage() }, media(data)),
  ]);
}

/** Returns a function that gives the flow's next packet. */
export function wanderingFlow(random) {
  const rate = pick(random, [0.002, 0.01, 0.05]);
  const tunnels = Array.from({ length: pick(random, [0, 0, 0, 1, 2]) }, () =>
    tunnelLayer(random, rate),
  );
  const layers = [transportLayer(random, rate), ipLayer(random, rate), ...tunnels];
  return () => layers.reduce((inner, layer) => layer(inner), payload(random.between(0, 3)));
}

export function anyOptions(random) {
  return {
    profiles: 'v2',
    cid: pick(random, ['small', 'large']),
    dialect: pick(random, ['rfc', 'rfc', 'rfc', 'rohc-lib']),
    reorderRatio: pick(random, ['none', 'none', 'quarter', 'half', 'three-quarters']),
    rtpPorts: pick(random, [[], [5002]]),
    timerBasedJitterMs: pick(random, [undefined, 0]),
  };
}
