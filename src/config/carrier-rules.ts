// What follows for any carrier from its description.
import type { CarrierKind, Feature } from '../carrier/carrier.ts';
import { type CARRIER_KEYS, CARRIERS } from '../carrier/carriers.ts';
import { alternatives, type Path, type RuleContext } from '../values/problem.ts';
import { findClash } from './combinations.ts';
import { selectedTos } from './effective.ts';
import type { Config } from './schema.ts';

type Kind = CarrierKind<typeof CARRIER_KEYS>;

const FEATURES: Record<Feature, { path: Path; isUsed: (config: Config) => boolean }> = {
  tap: { path: ['tunnel', 'mode'], isUsed: ({ tunnel }) => tunnel.mode === 'tap' },
  discovery: { path: ['discovery', 'enabled'], isUsed: ({ discovery }) => discovery.enabled },
  select: { path: ['select'], isUsed: (config) => selectedTos(config).length > 0 },
};

/** The keys of `link` that belong to other carriers. */
export function foreignKeys({ link }: Config): string[] {
  const all = Object.values(CARRIERS).flatMap(({ keys }) => Object.keys(keys));
  return [...new Set(all)].filter((key) => !(key in CARRIERS[link.carrier].keys));
}

export function checkCarrier(context: RuleContext<Config>): void {
  const { config, isWritten, report } = context;
  const { link, peers } = config;
  const kind = CARRIERS[link.carrier];
  const refuse = (path: Path, has: (other: Kind) => boolean): void => {
    const others = Object.entries(CARRIERS).filter(([, other]) => has(other));
    const titles = alternatives(others.map(([, { title }]) => title));
    const names = alternatives(others.map(([name]) => name));
    report(
      path,
      isWritten(['link', 'carrier'])
        ? `needs the ${titles} carrier, but link.carrier is ${link.carrier}; remove one of them`
        : `is only for the ${titles} carrier; remove it, or set link.carrier to ${names}`,
    );
  };

  for (const key of foreignKeys(config)) {
    if (isWritten(['link', key])) refuse(['link', key], ({ keys }) => key in keys);
  }
  for (const [feature, { path, isUsed }] of Object.entries(FEATURES)) {
    const has = ({ features }: Kind): boolean => features.includes(feature as Feature);
    if (isUsed(config) && !has(kind)) refuse(path, has);
  }
  for (const key of new Set(Object.values(CARRIERS).flatMap(({ peerKeys }) => peerKeys))) {
    const has = ({ peerKeys }: Kind): boolean => peerKeys.includes(key);
    if (has(kind)) continue;
    const instead = `the ${kind.title} carrier finds a peer by "${kind.peerKeys[0]}" instead`;
    // A key such as "port" only adds to another, so nothing stands in its place.
    const findsPeer = Object.values(CARRIERS).some(({ peerKeys }) => peerKeys[0] === key);
    for (const path of peers.map((_, index) => ['peers', index, key]).filter(isWritten)) {
      if (findsPeer && isWritten(['link', 'carrier'])) report(path, instead);
      else refuse(path, has);
    }
  }
  if (kind.guardReason && !link.guard) {
    const problem = `cannot be off with the ${kind.title} carrier, since ${kind.guardReason}`;
    report(['link', 'guard'], problem);
  }
  kind.check(context);
}

export function checkCombination({ config: { link }, report }: RuleContext<Config>): void {
  const clash = findClash(link);
  if (!clash) return;
  const given = clash.others.map((key) => `link.${key} ${link[key]}`).join(' and ');
  const problem = `${link[clash.key]} does not go with ${given}`;
  report(['link', clash.key], `${problem}; choose ${alternatives(clash.allowed)}`);
}
