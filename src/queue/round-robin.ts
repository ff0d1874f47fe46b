// Deficit round robin, in which a member that has just become active goes first (RFC 8290 §4.2).

/** Well below a long packet, so that short ones need not wait for a whole round of those. */
const QUANTUM = 300;

export abstract class Member<Key> {
  /** What it may still send in its turn. It pays after sending, when the cost is known. */
  deficit = QUANTUM;
  /** The memory of the packets that wait in it. */
  bytes = 0;
  abstract readonly isEmpty: boolean;

  constructor(readonly key: Key) {}
}

/** Members exist only while they are active. */
export class RoundRobin<Key, Each extends Member<Key>> {
  private readonly members = new Map<Key, Each>();
  private readonly fresh: Each[] = [];
  private readonly old: Each[] = [];

  constructor(private readonly create: (key: Key) => Each) {}

  find(key: Key): Each | undefined {
    return this.members.get(key);
  }

  activate(key: Key): Each {
    let member = this.members.get(key);
    if (!member) {
      this.members.set(key, (member = this.create(key)));
      this.fresh.push(member);
    }
    return member;
  }

  /** The one whose turn it is, unless all are empty. */
  next(): Each | undefined {
    const { fresh, old } = this;
    for (;;) {
      const list = fresh.length > 0 ? fresh : old;
      if (list.length === 0) return undefined;
      const member = list[0];
      if (member.deficit > 0 && !member.isEmpty) return member;
      list.shift();
      // An empty one goes round once more, or it could stay fresh for ever.
      const stays = member.deficit <= 0 || (list === fresh && old.length > 0);
      if (member.deficit <= 0) member.deficit += QUANTUM;
      if (stays) old.push(member);
      else this.members.delete(member.key);
    }
  }

  /** The one with most bytes. There must be one. */
  fattest(): Each {
    let fattest: Each | undefined;
    for (const member of this.members.values()) {
      if (!fattest || member.bytes > fattest.bytes) fattest = member;
    }
    return fattest!;
  }
}
