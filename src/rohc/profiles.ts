import type { Profile } from './framework/profile.ts';
import type { Settings } from './options.ts';
import { UNCOMPRESSED } from './uncompressed.ts';

const PROFILES: readonly Profile[] = [UNCOMPRESSED];

export function profilesOf(settings: Settings): Profile[] {
  return PROFILES.filter((profile) => settings.profiles.includes(profile.id));
}
