#!/usr/bin/env bash
# Builds the Dockerfile without a container engine or an image registry, and runs the rohcd in the
# image. The base is a minimal Debian with this machine's Node. Needs root, buildah and debootstrap.
source "$(dirname "$0")/common.sh"

work=$(mktemp -d)
namespace=rohcd-image-$$
daemons=()
finish() {
  if ((${#daemons[@]} > 0)); then kill "${daemons[@]}" 2>/dev/null && wait || true; fi
  ip netns delete "$namespace-1" 2>/dev/null || true
  ip netns delete "$namespace-2" 2>/dev/null || true
  rm -rf --one-file-system "$work"
}
trap finish EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah=(buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")

step 'A base like that of the official Node images'
container=$("${buildah[@]}" from scratch)
base=$("${buildah[@]}" mount "$container")
make_debian "$work/debian"
mv "$work"/debian/* "$base"
node_prefix=$(dirname "$(dirname "$(realpath "$(command -v node)")")")
install -D "$node_prefix/bin/node" "$base/usr/local/bin/node"
cp -r "$node_prefix/include/node" "$base/usr/local/include"
cp -r "$(dirname "$(dirname "$(realpath "$(command -v npm)")")")" "$base/usr/local/lib/npm"
ln -s ../lib/npm/bin/npm-cli.js "$base/usr/local/bin/npm"
# The build has to trust what this machine trusts.
cp /etc/ssl/certs/ca-certificates.crt "$base/usr/local/share/trusted.crt"
"${buildah[@]}" config --env NODE_EXTRA_CA_CERTS=/usr/local/share/trusted.crt \
  --env PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
"${buildah[@]}" commit --quiet --rm "$container" base

step 'The Dockerfile builds'
"${buildah[@]}" bud --pull-never --build-arg BASE=base --tag rohcd "$root" >"$work/log" 2>&1 ||
  fail "$(<"$work/log")"
expect 'rohcd status' "${buildah[@]}" inspect --format '{{.Docker.Config.Healthcheck.Test}}' rohcd
container=$("${buildah[@]}" from --pull-never rohcd)
refuse "${buildah[@]}" run "$container" sh -c 'command -v cc'

# By name, because buildah's "--cap-drop ALL" also drops what is added.
usual=AUDIT_WRITE,CHOWN,DAC_OVERRIDE,FOWNER,FSETID,KILL,MKNOD,NET_BIND_SERVICE
usual+=,SETFCAP,SETGID,SETPCAP,SETUID,SYS_CHROOT

# in_image N COMMAND...: on router N, with no more than the documented capabilities.
in_image() {
  ip netns exec "$namespace-$1" "${buildah[@]}" run --network host --cap-drop "CAP_${usual//,/,CAP_}" \
    --cap-add CAP_NET_ADMIN,CAP_NET_RAW --volume /dev/net/tun:/dev/net/tun:dev \
    --volume "$work/etc$1:/etc/rohcd" --volume "$work/run$1:/run/rohcd" "$container" "${@:2}"
}

step 'Two routers run it, and carry traffic'
for n in 1 2; do ip netns add "$namespace-$n"; done
ip -netns "$namespace-1" link add eth0 type veth peer eth0 netns "$namespace-2"
for n in 1 2; do
  mkdir "$work/etc$n" "$work/run$n"
  ip -netns "$namespace-$n" link set eth0 up
  in_image "$n" rohcd init /etc/rohcd/rohc0.yaml --interface eth0 --address "10.0.0.$n/24" &>/dev/null
  refuse in_image "$n" rohcd status
  in_image "$n" rohcd run --config /etc/rohcd/rohc0.yaml >"$work/daemon$n" 2>&1 &
  eventually test -S "$work/run$n/rohc0.sock"
  daemons+=("$({ in_image "$n" rohcd status --json || true; } | grep -oP '"pid":\K\d+')")
done
eventually in_image 1 rohcd status
expect '^CapEff:\s0+3000$' cat "/proc/${daemons[0]}/status"
expect ' received' ip netns exec "$namespace-1" ping -c 5 -i 0.2 -w 60 10.0.0.2
in_image 1 rohcd status
step 'Passed'
