import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

export const OWN_BUILD = join(import.meta.dirname, '..', '..', 'dist');

/** All that the search uses of the build that it examines. */
export async function loadBuild(folder = OWN_BUILD) {
  const load = (path) => import(pathToFileURL(resolve(folder, path)).href);
  const { Compressor, Decompressor } = await load('index.js');
  const { Endpoint, sharedSettings } = await load('lab/simulation/endpoint.js');
  return { Compressor, Decompressor, Endpoint, sharedSettings };
}
