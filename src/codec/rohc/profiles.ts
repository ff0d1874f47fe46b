import type { Profile } from './framework/profile.ts';
import type { Settings } from './options.ts';
import { TCP } from './tcp/profile.ts';
import { UNCOMPRESSED } from './uncompressed.ts';
import { V1_PROFILES } from './v1/profiles.ts';
import { V2_PROFILES } from './v2/profiles.ts';

const PROFILES: readonly Profile[] = [UNCOMPRESSED, TCP, ...V1_PROFILES, ...V2_PROFILES];

export function profilesOf(settings: Settings): Profile[] {
  return PROFILES.filter((profile) => settings.profiles.includes(profile.id));
}
