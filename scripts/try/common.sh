# Shared by the scripts beside it, which try the packages for real. They are too slow for "npm test".
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

step() { printf '\n== %s\n' "$*"; }

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect TEXT COMMAND...: the command succeeds, and prints a line that matches TEXT.
expect() {
  local output
  output=$("${@:2}" 2>&1) || fail "${*:2}: $output"
  grep -E -m1 -- "$1" <<<"$output" || fail "no \"$1\" from ${*:2}: $output"
}

refuse() { if "$@" &>/dev/null; then fail "this should have failed: $*"; fi; }

eventually() {
  local deadline=$((SECONDS + 120))
  until "$@" &>/dev/null; do
    ((SECONDS < deadline)) || fail "timed out waiting for: $*"
    sleep 0.5
  done
}

# make_debian FOLDER: a minimal Debian, without Node or a compiler. With DEBIAN_ROOT, a copy of one
# that was made earlier.
make_debian() {
  if [[ ${DEBIAN_ROOT:-} ]]; then
    cp -a "$DEBIAN_ROOT" "$1"
  else
    debootstrap --variant=minbase \
      --include=systemd,systemd-sysv,dbus,ca-certificates,iproute2,iputils-ping,sudo,curl \
      "${DEBIAN_SUITE:-bookworm}" "$1" >/dev/null
  fi
}
