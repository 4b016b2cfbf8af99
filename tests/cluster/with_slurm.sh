#!/usr/bin/env bash
# Usage: with_slurm.sh FOLDER COMMAND...
# Starts a one-node Slurm, runs COMMAND, and stops it again. Needs root.
#
# The cluster lives in namespaces of its own. It has loopback only, and its /etc/slurm and /run
# are empty ones in memory, so it can neither reach nor change a real cluster. Its state and logs
# go to FOLDER, where jobs.tsv lists what was submitted.
set -euo pipefail
export PATH="$PATH:/usr/sbin:/sbin"

if [ "$$" != 1 ] || [ "${1:-}" != --inside ]; then
    exec unshare --mount --net --uts --ipc --pid --fork --mount-proc --kill-child \
        bash "$0" --inside "$@"
fi
mkdir -p "$2/state"
folder=$(realpath "$2")
shift 2

unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SQUEUE_@}"
ip link set lo up
# The C library resolves no IPv4 address at all while 127.0.0.1 is the only one.
ip address add 127.0.0.2/8 dev lo
hostname localhost
mount -t tmpfs -o mode=755 tmpfs /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
# The spool holds sockets, whose paths must fit in 108 bytes however deep FOLDER lies.
mkdir /run/munge /run/spool
(umask 077 && head -c 128 /dev/urandom >/run/munge/key)

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$folder/state
SlurmdSpoolDir=/run/spool
SlurmctldPidFile=/run/slurmctld.pid
SlurmdPidFile=/run/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge=86400
# A job that cannot be launched fails. Requeued, it would be held for ever.
JobRequeue=0
MessageTimeout=60
SlurmdParameters=config_overrides
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=32000
PartitionName=main Nodes=localhost Default=YES
PartitionName=site Nodes=localhost
CONF

daemons=()
stop() {
    timeout 20 squeue --noheader --states=all --sort=i --format=$'%k\t%T\t%P\t%m\t%l' \
        >"$folder/jobs.tsv" || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait "${daemons[@]}" || true
}
await() {
    while ((SECONDS < 90)); do
        "$@" && return
        sleep 0.2
    done
    tail "$folder"/*.log >&2
    echo "Slurm did not start." >&2
    exit 1
}
is_idle() { [ "$(sinfo --noheader --partition=main --format=%T 2>/dev/null)" = idle ]; }

trap stop EXIT
munged --foreground --key-file=/run/munge/key --seed-file=/run/munge/seed \
    &>"$folder/munged.log" &
daemons+=($!)
await test -S /run/munge/munge.socket.2
slurmctld -D &>"$folder/slurmctld.log" &
daemons+=($!)
slurmd -D &>"$folder/slurmd.log" &
daemons+=($!)
await is_idle

"$@"
