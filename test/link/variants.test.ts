// The link's tests again, over a scheme and a medium that src knows nothing of.
import { afterAll, beforeAll, beforeEach, describe } from 'vitest';
import { addressScheme } from './address-scheme.ts';
import { RADIO_MTU } from './media.ts';
import { USUAL, variant } from './segment.ts';

const FILES = ['link', 'negotiation', 'peers', 'bundle', 'guard', 'key', 'noise'];

// Parts of the names of the tests that cannot be carried over.
const ABOUT_ROHC = [
  // Its parameters, contexts and header sizes.
  "ROHC's defaults",
  'unequal settings settle',
  'the static IP-ID flag',
  'with other CIDs',
  "the decompressor's drops",
  'the flows that have a context',
  'the broadcast channel > compresses',
  // Its feedback.
  '> feedback >',
  'still takes feedback',
  'urgent feedback',
  // These ask a ROHC decompressor which packets are due.
  '> the guard of a ',
  '> the guard and the order of frames >',
];
const ABOUT_ETHERNET = [
  // Its EtherTypes and padding.
  'gets ordinary frames',
  'is what a peer becomes when it shuts down',
  'the EtherTypes can be others',
  'lets no single flipped bit through',
  'adds at most 5 bytes',
  // Its MTU: these count on whole packets in a frame.
  'a packet of the full link MTU',
  'at most 64 packets',
  'drops a bundle whose restored headers',
  '999 in 1000 delivered',
];
const ABOUT_BOTH = [
  'goes under 0x8888',
  'the tunnel MTU for case',
  'five G.729 calls',
  // It runs the built command.
  'none of a million packets is wrong',
];

const SCHEME = { scheme: addressScheme() };
const MEDIUM = { carrier: 'radio', longestMtu: RADIO_MTU };

describe.each([
  ['another scheme', SCHEME, ABOUT_ROHC],
  ['another medium', MEDIUM, ABOUT_ETHERNET],
  ['both', { ...SCHEME, ...MEDIUM }, [...ABOUT_ROHC, ...ABOUT_ETHERNET]],
])('with %s', async (title, changes, excepted) => {
  beforeAll(() => void Object.assign(variant, changes, { effort: 0.05 }));
  afterAll(() => void Object.assign(variant, USUAL));
  beforeEach(({ task, skip }) => {
    const isExcepted = [...excepted, ...ABOUT_BOTH].some((part) => task.fullName.includes(part));
    skip(isExcepted, "it is about ROHC's or Ethernet's own ways");
  });
  // The query makes each a module of its own, which declares its tests anew.
  const query = title.replace(' ', '-');
  for (const file of FILES) await import(/* @vite-ignore */ `./${file}.test.ts?${query}`);
});
