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
MaxArraySize=11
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
# The names must survive the scripts' quoting, and Slurm's patterns.
scenario="it's a \$(rod).scn"
out="100%j done"
cp "$project/scenarios/studies/uncertain_rod.scn" "$scenario"
submit() { "$scn" slurm "$scenario" --out "$out" --set solver.cells=300 "$@"; }
refuses() {
  local words=$1
  shift
  if submit "$@" 2>refusal; then return 1; fi
  grep -F -- "$words" refusal
  is_finished
}

refuses "use --shards 10" --shards 11
refuses "from 1 to 4" --shards 4 -- --array=0-3
submit --shards 4 -- --test-only | grep "Nothing was submitted"
is_finished

# The merge waits for the shards, and not for what they wait for; and it runs once.
first=$(sbatch --parsable --output=/dev/null --wrap "sleep 2")
submit --shards 4 -- --dependency "afterok:$first" --array=1-4%1
within_a_minute is_finished
logs=("$out"/shard-*.log)
results=("$out"/result-*.txt)
[ "${#logs[@]} ${#results[@]}" = "4 1" ]
cat "${results[0]}"
diff <(cat "$out"/result-*.json | without_time) <("$scn" run "$scenario" --set solver.cells=300 --json | without_time)
echo "The merged shards equal the single run."

refuses "is one of 4 shards" --shards 5
echo "report added = 1" >>"$scenario"
refuses "nothing was submitted" --shards 4

# An edit while the jobs wait gives an error, and no numbers.
out=held
submit --shards 2 -- --begin=now+4
echo "report later = 2" >>"$scenario"
within_a_minute is_finished
grep "changed since the study was submitted" held/shard-*.log
grep '"status":"invalid"' held/result-*.json
echo "An edited study is refused."
