#!/usr/bin/env bash
# Installs the last commit outside the checkout, from its tarball and from a git URL, and runs the
# demo from each. Needs what the demo needs.
#
# Usage: scripts/try/npm.sh [VERSION...]      further versions of Node to run it on, such as 22 24
source "$(dirname "$0")/common.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
url="git+file://$root#$(git -C "$root" rev-parse HEAD)"

step 'From the tarball'
tarball=$work/$(npm pack --silent "$url")
npm install --silent --global --prefix "$work/from-tarball" "$tarball"
expect '^Verified' from-tarball/bin/rohcd demo

step 'From a git URL'
npm install --silent --global --prefix "$work/from-git" --install-links "$url"
expect '^Verified' from-git/bin/rohcd demo

step 'The library has types, and needs none of Node'
cat >from-tarball/lib/use.mts <<'END'
import { Compressor, type Options } from 'rohcd';
const options: Options = { mode: 'r' };
export const length: number = new Compressor(options).compress(new Uint8Array(9), new Uint8Array(99), 0);
// @ts-expect-error: there is no such mode
export const wrong: Options = { mode: 'x' };
END
(cd from-tarball/lib && "$root/node_modules/.bin/tsc" --strict --module nodenext use.mts && node use.mjs)

for version in "$@"; do
  step "On Node $version"
  npm install --silent --prefix "$work/node$version" "node-linux-$(node -p process.arch)@$version"
  (
    PATH=$(echo "$work/node$version"/node_modules/node-linux-*/bin):$PATH
    expect "^v$version" node --version
    npm install --silent --global --prefix "$work/on$version" "$tarball"
    expect '^Verified' "on$version/bin/rohcd" demo
  )
done
step 'Passed'
