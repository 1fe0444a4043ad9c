#!/usr/bin/env bash
# Tries profiles/slurm on a one-node SLURM that it starts on loopback, and stops again.
# Run it as root on a machine without a SLURM of its own, after: apt-get install slurm-wlm munge
set -euo pipefail
run=$(cd "$(dirname "$0")/.." && pwd)/run
conf=/etc/slurm/slurm.conf  # srun looks only here
if [ -e "$conf" ]; then
  echo "$conf exists, and this script will not touch a real cluster." >&2
  exit 1
fi
scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
  scancel --user "$(id -un)" 2>/dev/null || true
  kill "${daemons[@]}" 2>/dev/null || true
  wait
  rm -rf "$conf" "$scratch"
}
trap stop EXIT

host=$(hostname -s)
mkdir -p "$(dirname "$conf")" "$scratch"/{state,spool,cluster,local}
cat >"$conf" <<CONF
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$scratch/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
ReturnToService=2
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
NodeName=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
mungekey --create --keyfile "$scratch/munge.key"
munged --foreground --force --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
  --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" 2>"$scratch/munge.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
  "$daemon" -D 2>"$scratch/$daemon.log" &
  daemons+=($!)
done
timeout 60 bash -c 'until sinfo -h -o %t 2>/dev/null | grep -qx idle; do sleep 1; done'

# This SLURM keeps no accounts, so the executor must ask squeue.
on_cluster() {
  "$run" "$@" --profile "$(dirname "$run")/profiles/slurm" --slurm-status-command squeue \
    --slurm-no-account --slurm-init-seconds-before-status-checks 2 --quiet rules
}
numbers() {
  python3 -c 'import json, sys; print(json.load(open(sys.argv[1]))["parameters"])' "$1/$fit"
}
fit=results/fits/demo_joint/summary.json

echo "== The demo"
cd "$scratch/local" && "$run" "$fit" --cores 2 --quiet all
cd "$scratch/cluster" && on_cluster demo
test -s results/demo/report.html
test "$(numbers "$scratch/cluster")" = "$(numbers "$scratch/local")"

echo "== One fit again, by name"
touch before
on_cluster "$fit" --force
test "$(find results/fits -name summary.json -newer before)" = "$fit"
test "$(numbers "$scratch/cluster")" = "$(numbers "$scratch/local")"

echo "== A job that fails"
if on_cluster "$fit" --config 'sampler={draws: 20, attempts: 1}'; then
  echo "A fit of 20 draws should have failed." >&2
  exit 1
fi
grep "did not converge" results/logs/fits/demo_joint.log
test -s results/fits/demo_joint/failed/posterior.nc
test ! -e "$fit"
echo "SLURM works."
