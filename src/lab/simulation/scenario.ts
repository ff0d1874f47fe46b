// What a simulation is given.
import type { CarrierName } from '../../carrier/carriers.ts';
import type { LinkSettings } from '../../link/core/settings.ts';
import type { Options } from '../../codec/rohc/options.ts';
import type { ChannelModel } from '../channel.ts';
import type { Experiment } from '../experiments.ts';
import type { TimedPacket, TrafficSpec } from '../traffic/spec.ts';

export type LinkChoices = Partial<
  Pick<LinkSettings, 'guard' | 'resequenceMs' | 'bundleMs' | 'negotiate' | 'key'> & {
    mtu: number;
    carrier: CarrierName;
  }
>;

/** Settings that are left out are the daemon's defaults; a channel that is left out is clean. */
export interface Scenario {
  /** All of it goes forward. Times are from 0, and so are those of outages. */
  readonly traffic: TrafficSpec | readonly TimedPacket[];
  readonly forward?: ChannelModel;
  readonly reverse?: ChannelModel;
  readonly rohc?: Options;
  /** Unless it says otherwise, the ends negotiate in every mode but `u`. */
  readonly link?: LinkChoices;
}

/** An experiment's channels, under the testbed's own flow. */
export function scenarioOf({
  forward,
  reverse,
  packets,
}: Experiment): Scenario & { readonly traffic: TrafficSpec } {
  return { traffic: { kind: 'testbed', packets }, forward, reverse };
}
