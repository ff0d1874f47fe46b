#!/usr/bin/env bash
# Builds rohcd_*.deb, and rohcd-node_*.deb for systems whose own Node is too old, for this machine's
# architecture. Needs git, npm, a C compiler and binutils, but not root.
#
# Usage: scripts/build-deb.sh [FOLDER]      by default build/
#   NODE_DIR              an unpacked release of Node; by default one is fetched with npm
#   DEBFULLNAME DEBEMAIL  the maintainer
set -euo pipefail
umask 022

NODE_VERSION=22.23.3

root=$(cd "$(dirname "$0")/.." && pwd)
out=$(realpath -m "${1:-$root/build}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

architecture=$(dpkg --print-architecture)
maintainer="${DEBFULLNAME:-The rohcd project} <${DEBEMAIL:-rohcd@packages.invalid}>"
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git -C "$root" log -1 --format=%ct)}

fetch_node() {
  local tarball
  tarball=$(cd "$work" && npm pack --silent "node-linux-$(node -p process.arch)@$NODE_VERSION")
  NODE_DIR=$work/node
  mkdir "$NODE_DIR"
  tar -xf "$work/$tarball" -C "$NODE_DIR" --strip-components=1
}

# In a copy, so that neither old output nor the development tools get into the package.
build_source() {
  mkdir "$work/source"
  git -C "$root" ls-files -z | tar -c -C "$root" --null --files-from=- | tar -x -C "$work/source"
  cd "$work/source"
  npm ci --silent --include=dev --ignore-scripts
  CFLAGS='-D_FORTIFY_SOURCE=2' LDFLAGS='-s -Wl,-z,relro,-z,now' npm run --silent build
  npm prune --silent --omit=dev --omit=optional --ignore-scripts
}

stage_program() {
  local lib=$1/usr/lib/rohcd
  install -D -m 644 -t "$lib/native-bindings/build" native-bindings/build/rohcd.node
  install -D -m 644 -t "$lib/config" config/rohcd.schema.json
  cp -r package.json dist node_modules "$lib"
  find "$lib" -name '.*' -prune -exec rm -rf {} +
  find "$lib/node_modules" -type d \( -name test -o -name docs -o -name 'example*' \) -prune \
    -exec rm -rf {} +
  find "$lib" -type f ! -name '*.js' ! -name '*.[cm]js' ! -name '*.json' ! -name '*.node' -delete
  find "$lib" -type d -empty -delete
  chmod -R u=rwX,go=rX "$lib"
  find "$lib" -type f -exec chmod 644 {} +
  install -D "$root/scripts/debian/launcher" "$1/usr/bin/rohcd"
  install -D -m 644 -t "$1/lib/systemd/system" systemd/rohcd@.service
  install -D -m 644 systemd/rohcd.sysusers "$1/usr/lib/sysusers.d/rohcd.conf"
  install -d "$1/etc/rohcd"
}

stage_documents() {
  local share=$1/usr/share file
  node scripts/write-manual.js "$share"
  install -D -m 644 -t "$share/doc/rohcd" docs/*.md
  install -D -m 644 -t "$share/doc/rohcd/examples" config/*.y*ml
  install -D -m 644 -t "$share/rohcd" scripts/wireshark/rohcd.lua
  gzip -9n "$share"/man/*/* "$share"/doc/rohcd/*.md
  find node_modules -type f -iname 'licen[cs]e*' | sort | while read -r file; do
    printf '\n==== %s\n\n' "${file#node_modules/}"
    cat "$file"
  done | stage_licences "$share/doc/rohcd" LICENSE
}

# stage_licences FOLDER OWN: those of the bundled libraries come on standard input.
stage_licences() {
  mkdir -p "$1"
  gzip -9n >"$1/bundled-licences.gz"
  {
    cat "$2"
    printf '\nThe notices and terms of the bundled libraries are in bundled-licences.gz.\n'
  } >"$1/copyright"
}

stage_node() {
  install -D --strip "$NODE_DIR/bin/node" "$1/usr/lib/rohcd-node/node"
  # Node's own terms are the first part of the file, between two lines of quotation marks.
  stage_licences "$1/usr/share/doc/rohcd-node" \
    <(awk '/^"""/ { if (++marks == 2) exit; next } marks' "$NODE_DIR/LICENSE") <"$NODE_DIR/LICENSE"
  install -D -m 644 scripts/debian/rohcd-node.lintian-overrides \
    "$1/usr/share/lintian/overrides/rohcd-node"
}

# The newest version of the C library that a binary asks for.
libc_of() {
  objdump -T "$1" | grep -oP 'GLIBC_\K[\d.]+' | sort -V | tail -1
}

# pack NAME VERSION BINARY
pack() {
  local name=$1 version=$2 stage=$work/$1 control
  printf '%s (%s) unstable; urgency=medium\n\n  * Version %s.\n\n -- %s  %s\n' \
    "$name" "$version" "$version" "$maintainer" "$(date -uRd "@$SOURCE_DATE_EPOCH")" |
    gzip -9n >"$stage/usr/share/doc/$name/changelog.gz"
  local size libc field
  size=$(du -sk "$stage" | cut -f1)
  libc=$(libc_of "$3")
  control=$(<"scripts/debian/$name/control")
  for field in version architecture maintainer size libc; do
    control=${control//"\${$field}"/"${!field}"}
  done
  cp -r "scripts/debian/$name" "$stage/DEBIAN"
  chmod -R go=rX "$stage/DEBIAN"
  echo "$control" >"$stage/DEBIAN/control"
  (cd "$stage" && find . -path ./DEBIAN -prune -o -type f -printf '%P\0' | sort -z |
    xargs -0 md5sum >DEBIAN/md5sums)
  dpkg-deb --root-owner-group -Zgzip -z6 --build "$stage" "$out"
}

if [[ ${NODE_DIR:-} ]]; then NODE_DIR=$(realpath "$NODE_DIR"); else fetch_node; fi
mkdir -p "$out"
build_source
stage_program "$work/rohcd"
stage_documents "$work/rohcd"
pack rohcd "$(node -p 'require("./package.json").version')" native-bindings/build/rohcd.node
stage_node "$work/rohcd-node"
pack rohcd-node "$("$NODE_DIR/bin/node" -p process.versions.node)" "$NODE_DIR/bin/node"
