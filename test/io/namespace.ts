// Runs a function in a process and a network namespace of its own, against the built src/io.
import { execFile } from 'node:child_process';
import { accessSync, constants, existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { program, projectRoot, root } from '../support/needs.ts';

const addonFile = join(projectRoot, 'native-bindings', 'build', 'rohcd.node');

export const addon = existsSync(addonFile) ? undefined : 'the addon is not built';

function tunDevice() {
  try {
    accessSync('/dev/net/tun', constants.R_OK | constants.W_OK);
  } catch {
    return '/dev/net/tun cannot be opened';
  }
}

export const namespaceNeeds = [addon, root, tunDevice(), ...['unshare', 'ip', 'tc'].map(program)];

/**
 * `scenario` travels as text, so it can use nothing of the test but its two arguments: the exports
 * of kit.js, and `input`. Resolves to what it returns, by way of JSON.
 */
export async function inNamespace(scenario, input = null) {
  const script = `
    import * as kit from ${JSON.stringify(join(import.meta.dirname, 'kit.js'))};
    const result = await (${scenario})(kit, ${JSON.stringify(input)});
    process.stdout.write(JSON.stringify(result), () => process.exit());`;
  const node = [process.execPath, '--expose-gc', '--input-type=module', '--eval', script];
  const { stdout } = await promisify(execFile)('unshare', ['--net', ...node], { timeout: 60_000 });
  return JSON.parse(stdout);
}
