#!/bin/bash
# Usage, inside private network, host name, mount and process namespaces:
#   two_hosts.sh SCRATCH MPIEXEC COMMAND...
# Runs COMMAND on two ranks: one here, one on a second host at the end of a virtual cable.
set -eu
scratch=$1 mpiexec=$2
shift 2

printf '127.0.0.1 localhost\n192.0.2.1 first\n192.0.2.2 second\n' >"$scratch/hosts"
mount --bind "$scratch/hosts" /etc/hosts

unshare --net --uts --ipc --mount sleep infinity &
second=$!
until [ "$(cat "/proc/$second/comm")" = sleep ]; do sleep 0.01; done
on_second=(nsenter --target "$second" --net --uts --ipc --mount --wd)
ip link add cable type veth peer name cable netns "$second"

boot='hostname $0; mount -t sysfs sysfs /sys; mount -t tmpfs tmpfs /dev/shm
      ip link set lo up; ip addr add $1/24 dev cable; ip link set cable up'
sh -ec "$boot" first 192.0.2.1
"${on_second[@]}" sh -ec "$boot" second 192.0.2.2
# Each end comes up in its own time, and UCX passes over a link that is not yet running.
await_link='until [ "$(cat /sys/class/net/cable/operstate)" = up ]; do sleep 0.01; done'
sh -c "$await_link"
"${on_second[@]}" sh -c "$await_link"

# mpiexec calls this as it would call rsh: with a host, then a command line.
printf '#!/bin/sh\nshift\nexec %s sh -c "$*"\n' "${on_second[*]}" >"$scratch/remote-shell"
chmod +x "$scratch/remote-shell"

# UCX would notice that both hosts run on one kernel, and try shared memory.
UCX_TLS=tcp,self "$mpiexec" -launcher rsh -launcher-exec "$scratch/remote-shell" \
    -hosts first,second -n 2 "$@"
cat /sys/class/net/cable/statistics/rx_bytes >"$scratch/bytes-received"
