#!/usr/bin/env bash
# Takes the Debian packages through their life under a real systemd, in a container without a
# network. Needs root, debootstrap, systemd-container and lintian.
#
# Usage: scripts/try/deb.sh [FOLDER]      with the packages; by default they are built
source "$(dirname "$0")/common.sh"

work=$(mktemp -d)
container=
finish() {
  if [[ $container ]]; then kill "$container" && wait "$container" || true; fi
  rm -rf --one-file-system "$work"
}
trap finish EXIT

packages=${1:-$work/packages}
[[ ${1:-} ]] || "$root/scripts/build-deb.sh" "$packages"

# It takes a while, and so runs beside the rest.
lintian --allow-root --fail-on error "$packages"/*.deb >"$work/lintian" 2>&1 &
lintian=$!

step 'A clean Debian boots'
make_debian "$work/system"
install -D -t "$work/system/srv/scripts/try" "$root"/scripts/try/*.sh
install -D -m 644 -t "$work/system/srv/packages" "$packages"/*.deb
systemd-nspawn --quiet --boot --directory "$work/system" --private-network --register=no \
  --keep-unit --link-journal=no --console=pipe </dev/null >"$work/console" 2>&1 &
container=$!

inside() {
  nsenter --target "$(pgrep --parent "$container" --exact systemd)" --all \
    env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin "$@"
}
eventually inside systemctl is-active multi-user.target
inside /srv/scripts/try/deb-inside.sh || {
  inside journalctl --no-pager --lines 40 --unit 'rohcd@*'
  fail 'see above'
}

step 'lintian finds no error'
wait "$lintian" || fail "lintian: $(<"$work/lintian")"
cat "$work/lintian"
step 'Passed'
