#!/usr/bin/env bash
# Sets up a one-node Slurm in a temporary folder, submits a study, and compares the merged result with a single run.
# Run it as root, after `cargo build`, with the Debian packages slurm-wlm and munge.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
scn=$project/target/debug/scn
work=$(mktemp -d)
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT
cd "$work"
chmod 755 .
mkdir state spool
node=$(hostname -s)
export SLURM_CONF=$work/slurm.conf
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=ALL Default=YES
END
echo CgroupPlugin=cgroup/v1 >cgroup.conf

mungekey --create --keyfile munge.key
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
  --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" >munge.log 2>&1 &
daemons+=($!)
sleep 1
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D >slurmd.log 2>&1 &
daemons+=($!)

within_a_minute() {
  for _ in $(seq 60); do
    "$@" && return
    sleep 1
  done
  tail ./*.log
  return 1
}
is_idle() { [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; }
is_finished() { [ -z "$(squeue --noheader)" ]; }
without_time() { sed -E 's/"seconds":[^,]*,//'; }

within_a_minute is_idle
# The name must survive the scripts' quoting.
scenario="it's a \$(rod).scn"
cp "$project/scenarios/studies/uncertain_rod.scn" "$scenario"
"$scn" slurm "$scenario" --shards 4 --out shards --set solver.cells=300
within_a_minute is_finished
cat shards/result-*.txt
diff <(cat shards/result-*.json | without_time) <("$scn" run "$scenario" --set solver.cells=300 --json | without_time)
echo "The merged shards equal the single run."
