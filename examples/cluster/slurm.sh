#!/bin/bash
# Starts a Ray cluster on the job's nodes, and runs one bidwire command on it:
#   sbatch slurm.sh run local-dr-city --out city
#SBATCH --nodes=3 --exclusive --signal=B:TERM@120
set -euo pipefail

# srun hands this token on to the other nodes.
RAY_AUTH_TOKEN=$(od -An -tx1 -N32 /dev/urandom | tr -d ' \n')
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN

# A name can have several addresses, and a loopback one among them.
address_of() { getent ahostsv4 "$1" | awk '$1 !~ /^127\./ && !found++ { print $1 }'; }

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
head=$(address_of "${nodes[0]}")
# With --block, Ray stays a part of the job, and Slurm ends it with the job.
ray start --head --node-ip-address "$head" --port 6379 --block &
until pgrep --parent $! raylet >/dev/null; do
    kill -0 $!  # stop if the head has failed
    sleep 1
done
for node in "${nodes[@]:1}"; do
    srun --nodes=1 --ntasks=1 --nodelist="$node" \
        ray start --address "$head:6379" --node-ip-address "$(address_of "$node")" --block &
done

# With exec, Slurm's signal reaches bidwire, which stores its finished rounds and stops.
exec bidwire "$@" --address "$head:6379" --nodes "${#nodes[@]}"
