#!/usr/bin/env bash
# Runs `rohcd testbed` on real netem where the kernel lacks it: in a virtual machine that boots
# Debian's kernel, has no network, and sees this machine's files read-only. Only the current folder
# can be written. The arguments, the output and the exit status are those of `rohcd testbed`.
#
#   scripts/testbed-vm.sh --experiment burst-50 --runs 3 --speed 20
#
# ROHCD_VM_CACHE  where the kernel is kept (~/.cache/rohcd/vm)
# ROHCD_VM_ACCEL  tcg, which emulates the processor and works anywhere; or kvm, which is faster
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cache=${ROHCD_VM_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/rohcd/vm}
PATH=$PATH:/usr/sbin:/sbin
modules=(virtio_pci 9pnet_virtio 9p tun veth bridge sch_netem sch_tbf)

fail() {
  echo "testbed-vm: $1" >&2
  exit 1
}

check_needs() {
  [[ $(uname -m) == x86_64 ]] || fail "the virtual machine runs this one's programs, and needs x86-64"
  local need
  for need in qemu-system-x86_64:qemu-system-x86 busybox:busybox-static depmod:kmod tc:iproute2 \
    node:nodejs; do
    command -v "${need%:*}" >/dev/null || fail "cannot find ${need%:*}; install ${need#*:}"
  done
  ! ldd "$(command -v busybox)" &>/dev/null || fail 'busybox is not static; install busybox-static'
  [[ -f $root/dist/cli/main.js ]] || fail 'rohcd is not built; run "npm run build"'
  case $(pwd -P)/ in
  // | /dev/* | /proc/* | /run/* | /sys/*) fail "cannot share $PWD; run it from another folder" ;;
  esac
}

# Unpacks the package into the cache, and installs nothing.
fetch_kernel() {
  local package
  package=$(apt-cache depends linux-image-amd64 2>/dev/null |
    awk '$1 == "Depends:" { print $2; exit }') || true
  [[ $package ]] || fail 'apt does not know linux-image-amd64; on Debian, run "apt-get update"'
  echo "Fetching $package into $cache" >&2
  (cd "$work" && apt-get download -qq "$package") || fail "cannot download $package"
  dpkg-deb --extract "$work"/*.deb "$work/package"

  local base=$work/package kernel=$work/kernel version module
  [[ -d $base/lib/modules ]] || base=$base/usr
  version=$(ls "$base/lib/modules")
  depmod --basedir "$base" "$version"
  mkdir -p "$kernel/modules" "$cache"
  cp "$work/package/boot/vmlinuz-$version" "$kernel/vmlinuz"
  # Numbered, so that each is loaded after those that it needs.
  local number=100
  modprobe --dirname "$base" --set-version "$version" --show-depends --all "${modules[@]}" |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do cp "$module" "$kernel/modules/$((number++))-${module##*/}"; done
  rm -rf "$work/package" "$work"/*.deb
  mv --no-target-directory "$kernel" "$cache/kernel"
}

# The first stage mounts this machine's root as its own, and hands over to the job.
write_initramfs() {
  local tree=$work/initramfs
  mkdir -p "$tree/host"
  cp -r "$cache/kernel/modules" "$(command -v busybox)" "$tree"
  cat >"$tree/init" <<'INIT'
#!/busybox sh
set -e
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mount -t 9p -o trans=virtio,msize=512000,ro,cache=loose root /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sys /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs run /host/run
/busybox mkdir /host/dev/shm /host/run/job
/busybox mount -t 9p -o trans=virtio job /host/run/job
exec /busybox switch_root /host /bin/bash /run/job/job.sh
INIT
  chmod +x "$tree/init"
  (cd "$tree" && find . | busybox cpio -o -H newc 2>/dev/null) >"$work/initramfs.cpio"
}

# The arguments go in a file of their own, so that no shell ever reads them as code.
write_job() {
  mkdir "$work/job"
  printf '%s\0' "$(pwd -P)" "$PATH" "$([[ -t 2 ]] && echo "${TERM:-dumb}" || echo dumb)" \
    "$(command -v node)" "$root/dist/cli/main.js" testbed --bridge netem "$@" >"$work/job/words"
  cat >"$work/job/job.sh" <<'JOB'
mapfile -d '' words </run/job/words
export PATH=${words[1]} TERM=${words[2]} ROHCD_SLOW_MACHINE=1
stty -F /dev/ttyS1 -onlcr
mount --no-mtab -t 9p -o trans=virtio here "${words[0]}" && cd "${words[0]}" && {
  "${words[@]:3}" >/run/job/output 2>/dev/ttyS1
  echo $? >/run/job/status
}
busybox poweroff -f
JOB
}

# The first serial port takes the kernel's messages, and the second the testbed's progress.
boot() {
  local share=local,security_model=none,multidevs=remap here
  here=$(pwd -P)
  qemu-system-x86_64 -accel "${ROHCD_VM_ACCEL:-tcg}" -smp 2 -m 2G -nic none \
    -nodefaults -display none -no-reboot \
    -kernel "$cache/kernel/vmlinuz" -initrd "$work/initramfs.cpio" \
    -append 'console=ttyS0 quiet panic=-1 no_timer_check mitigations=off' \
    -serial "file:$work/console" -serial stdio \
    -virtfs "$share,mount_tag=root,readonly=on,path=/" \
    -virtfs "$share,mount_tag=job,path=${work//,/,,}/job" \
    -virtfs "$share,mount_tag=here,path=${here//,/,,}" </dev/null >&2 &
  # In the background, or a signal to this script would wait for the machine to stop.
  machine=$!
  wait "$machine" || fail 'qemu failed'
  machine=
}

check_needs
work=$(mktemp -d)
machine=
trap '[[ -z $machine ]] || kill "$machine" 2>/dev/null; rm -rf "$work"' EXIT
[[ -d $cache/kernel ]] || fetch_kernel
write_initramfs
write_job "$@"
echo 'Starting the virtual machine' >&2
boot
if [[ ! -s $work/job/status ]]; then
  tail -n 20 "$work/console" >&2
  fail 'the virtual machine stopped before the testbed had ended'
fi
cat "$work/job/output"
exit "$(<"$work/job/status")"
