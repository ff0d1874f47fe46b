import type { Profile } from './framework/profile.ts';
import type { Settings } from './options.ts';
import { UNCOMPRESSED } from './uncompressed.ts';
import { V1_PROFILES } from './v1/profiles.ts';

const PROFILES: readonly Profile[] = [UNCOMPRESSED, ...V1_PROFILES];

export function profilesOf(settings: Settings): Profile[] {
  return PROFILES.filter((profile) => settings.profiles.includes(profile.id));
}
