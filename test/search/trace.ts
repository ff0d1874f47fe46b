// Tells what led to the first fault of a replay: the events of its CID, and those of the whole link.
import { ALL_CIDS } from './excuses.ts';

const CONTROL = { 1: 'Configure-Request', 2: 'Configure-Ack', 9: 'Echo-Request', 10: 'Echo-Reply' };
Object.assign(CONTROL, { 3: 'Configure-Nak', 0x80: 'Hello', 0x81: 'Offer' });
const PROTOCOLS = { 1: 'ICMP', 6: 'TCP', 17: 'UDP', 50: 'ESP', 58: 'ICMPv6' };

const hex = (bytes, most) => Buffer.from(bytes.subarray(0, most)).toString('hex');

function describe(packet) {
  const version = packet[0] >> 4;
  if (version !== 4 && version !== 6) return `${packet.length} bytes that are not IP`;
  const [protocol, host, transportAt] =
    version === 4
      ? [packet[9], packet.subarray(16, 20).join('.'), 4 * (packet[0] & 15)]
      : [packet[6], `::${hex(packet.subarray(38), 2)}`, 40];
  return `${PROTOCOLS[protocol] ?? protocol} to ${host} (${hex(packet.subarray(transportAt), 4)})`;
}

export class Trace {
  /** Each is `{ atMs, ledger, cids, kind, text }`; without a ledger it concerns both directions. */
  #events = [];
  #fault;
  /** Each is `{ atMs, ledger, reason }`. */
  #drops = [];
  #dropCounts = new Map();

  note(atMs, text) {
    this.#add(atMs, undefined, ALL_CIDS, text, text);
  }

  control(atMs, frame, fate) {
    const name = CONTROL[frame[17]] ?? 'a control message';
    this.note(atMs, `${name} of end ${frame[11] - 1} ${fate}`);
  }

  sent(atMs, ledger, packet, number, { cid, isIr }, rohc, isLost) {
    const what = `${describe(packet)} on CID ${cid}`;
    const fate = `${isIr ? ', an IR' : ''}${isLost ? ', lost' : ''}`;
    const text = `#${number} ${what}: ${hex(rohc, 10)}${fate}`;
    // Profile 0x0000 makes no difference between flows.
    const flow = !isIr && rohc.length >= packet.length ? '' : what;
    this.#add(atMs, ledger, 1 << cid, flow + (isLost || fate || 'sent'), text).sent = number;
  }

  feedback(atMs, ledger, cids, bytes, fate) {
    if (cids !== 0)
      this.#add(atMs, ledger, cids, undefined, `  feedback ${hex(bytes, 24)} ${fate}`);
  }

  delivered(atMs, ledger, { number, cid }) {
    this.#add(atMs, ledger, 1 << cid, 'delivered', `  #${number} is delivered`);
  }

  dropped(ledger, { arrivedMs, number, cid, isExcused }) {
    const text = `  #${number} ${isExcused ? 'is dropped, with an excuse' : 'is UNDELIVERED'}`;
    const event = this.#add(arrivedMs, ledger, 1 << cid, isExcused ? 'excused' : undefined, text);
    if (!isExcused) this.#fault ??= { ...event, number };
  }

  /** Takes the running totals of the receiver's drops, by reason. */
  drops(atMs, ledger, counts) {
    const before = this.#dropCounts.get(ledger) ?? {};
    this.#dropCounts.set(ledger, { ...counts });
    for (const [reason, count] of Object.entries(counts)) {
      if (count > (before[reason] ?? 0)) this.#drops.push({ atMs, ledger, reason });
    }
  }

  wrong(atMs, ledger, meant, bytes) {
    const lines = [`  #${meant?.number} is WRONG`, `got  ${hex(bytes, 64)}`];
    if (meant) lines.push(`sent ${hex(meant.packet, 64)}`);
    const event = this.#add(atMs, ledger, 1 << meant?.cid, undefined, lines.join('\n        '));
    this.#fault ??= { ...event, number: meant?.number };
  }

  /** The last `most` lines. Of a run of like events, only the first and the last are given. */
  lines(most) {
    const { ledger, cids = ALL_CIDS, atMs = Infinity, number } = this.#fault ?? {};
    const events = this.#events
      .filter((event) => event.atMs <= atMs && event.cids & cids && !(event.sent > number))
      .filter((event) => !ledger || (event.ledger ?? ledger) === ledger)
      .sort((a, b) => a.atMs - b.atMs);
    const isInRun = (i) =>
      events[i]?.kind && [-1, 1].every((step) => events[i + step]?.kind === events[i].kind);
    const lines = events.flatMap((event, i) => {
      if (isInRun(i)) return isInRun(i - 1) ? [] : ['...'.padStart(14)];
      return [`${(event.atMs / 1000).toFixed(4).padStart(12)} s  ${event.text}`];
    });
    // The guard may hold a frame for a second before it is dropped.
    const reasons = this.#drops
      .filter((drop) => drop.ledger === ledger && drop.atMs >= atMs && drop.atMs <= atMs + 1000)
      .map(({ reason }) => reason);
    if (reasons.length > 0) lines.push(`Dropped within 1 s: ${[...new Set(reasons)].join(', ')}`);
    return lines.slice(-most);
  }

  #add(atMs, ledger, cids, kind, text) {
    const event = { atMs, ledger, cids, kind, text };
    if (!this.#fault) this.#events.push(event);
    return event;
  }
}
