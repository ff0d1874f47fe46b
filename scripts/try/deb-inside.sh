#!/usr/bin/env bash
# The part of deb.sh that runs in its container. The far router is a network namespace there.
source "$(dirname "$0")/common.sh"
[[ $(systemd-detect-virt --container) == systemd-nspawn ]] || fail 'this is for deb.sh to run'
cd /srv/packages
export DEBIAN_FRONTEND=noninteractive

property() { systemctl show --value --property "$1" rohcd@rohc0; }
has_pid_other_than() { [[ $(property MainPID) != "$1" && $(property SubState) == running ]]; }
journal() { journalctl --no-pager --output cat --unit rohcd@rohc0 "$@"; }
is_logged() { [[ $(journal --priority "$1..$1") == *"$2"* ]]; }
carries_traffic() {
  eventually rohcd status rohc0
  expect ' received' ping -c 5 -i 0.2 -w 60 "$@"
}

step 'The packages install, without Node or a compiler'
refuse command -v node cc
apt-get install -y -qq ./*.deb >/dev/null
expect '^[0-9]' rohcd --version
# As udev does, which a container lacks.
chmod 666 /dev/net/tun

step 'systemd-analyze rates the unit 3.0 or better'
expect 'Overall exposure' systemd-analyze security --threshold=30 rohcd@rohc0.service

step 'It starts before its interface exists'
rohcd init /etc/rohcd/rohc0.yaml --interface eth0 --address 10.0.0.1/24 --peer 02:00:00:00:00:02
systemctl enable --now rohcd@rohc0
expect 'there is no "eth0"' property StatusText
refuse rohcd status

step 'It carries traffic, unprivileged'
ip netns add far
ip link add eth0 address 02:00:00:00:00:01 up type veth peer eth0 address 02:00:00:00:00:02 netns far
ip -netns far link set eth0 up
rohcd init /etc/rohcd/far.yaml -i eth0 --tunnel far --address 10.0.0.2/24 --peer 02:00:00:00:00:01
mkdir /etc/systemd/system/rohcd@far.service.d
printf '[Service]\nNetworkNamespacePath=/run/netns/far\n' \
  >/etc/systemd/system/rohcd@far.service.d/namespace.conf
systemctl daemon-reload
systemctl start rohcd@far
carries_traffic 10.0.0.2
rohcd status rohc0
rohcd flows rohc0
pid=$(property MainPID)
expect '^rohcd$' stat -c %U "/proc/$pid"
expect '^CapEff:\s0+3000$' cat "/proc/$pid/status"
expect '^VmRSS' cat "/proc/$pid/status"
expect '^600$' stat -c %a /run/rohcd/rohc0.sock
expect '^0$' cat /proc/sys/net/ipv6/conf/rohc0/router_solicitations
eventually is_logged info 'peer is up'
eventually is_logged warning 'link_missing'

step 'It reloads a key, and refuses a bad file'
rohcd genkey /etc/rohcd/link.key
chgrp rohcd /etc/rohcd/link.key
chmod 640 /etc/rohcd/link.key
sed -i 's/# key_file:/key_file:/' /etc/rohcd/*.yaml
systemctl reload rohcd@rohc0 rohcd@far
expect 'with a key' eval 'rohcd status rohc0 || true'
echo 'nonsense: 1' >>/etc/rohcd/rohc0.yaml
refuse systemctl reload rohcd@rohc0
eventually is_logged err 'nonsense: unknown key'
sed -i '$d' /etc/rohcd/rohc0.yaml
carries_traffic 10.0.0.2
expect "^$pid$" property MainPID

step 'The watchdog leaves it alone, until it is frozen'
sleep 20
expect "^$pid$" property MainPID
kill -STOP "$pid"
eventually has_pid_other_than "$pid"
expect 'Watchdog timeout' journal
carries_traffic 10.0.0.2

step 'It serves metrics'
printf 'metrics:\n  enabled: true\n' >>/etc/rohcd/rohc0.yaml
systemctl restart rohcd@rohc0
carries_traffic 10.0.0.2
expect '^rohcd_healthy 1' curl --silent http://127.0.0.1:9888/metrics
expect '^process_resident' curl --silent http://127.0.0.1:9888/metrics

step 'An upgrade restarts it, and keeps the configuration'
pid=$(property MainPID)
sha256sum /etc/rohcd/* >/tmp/configuration
dpkg-deb --raw-extract rohcd_*.deb /tmp/next
sed -i 's/^Version: .*/&+next/' /tmp/next/DEBIAN/control
dpkg-deb -Znone --build /tmp/next /tmp/next.deb >/dev/null
apt-get install -y -qq /tmp/next.deb >/dev/null
eventually has_pid_other_than "$pid"
sha256sum --check /tmp/configuration
carries_traffic 10.0.0.2

step 'After a crash its tc filter is removed'
printf 'tunnel: {name: marked}\nlink: {interface: lan0}\nselect: {tos: 0x28}\n' >/etc/rohcd/marked.yaml
printf 'discovery: {enabled: true}\n' >>/etc/rohcd/marked.yaml
ip link add lan0 up type veth
mkdir /etc/systemd/system/rohcd@marked.service.d
printf '[Service]\nRestart=no\n' >/etc/systemd/system/rohcd@marked.service.d/once.conf
systemctl daemon-reload
systemctl start rohcd@marked
expect 'pref 65416' tc filter show dev lan0 egress
systemctl kill --signal KILL --kill-who main rohcd@marked
eventually systemctl is-failed rohcd@marked
[[ $(tc qdisc show dev lan0) != *clsact* ]] || fail 'the filter is still there'
refuse test -e /run/rohcd/marked.sock

step 'It stops cleanly'
systemctl stop rohcd@rohc0
expect '^success$' property Result
refuse ip link show rohc0
expect 'far.sock' ls /run/rohcd

step 'It uninstalls cleanly, with an instance running'
apt-get purge -y -qq rohcd rohcd-node >/dev/null
refuse systemctl is-active rohcd@far
refuse ip -netns far link show far
leftovers=$(find /usr /lib/ /run/rohcd /etc/systemd/system/*.wants -name '*rohcd*' 2>/dev/null || true)
[[ -z $leftovers ]] || fail "left behind: $leftovers"
sha256sum --check /tmp/configuration
