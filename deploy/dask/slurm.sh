#!/bin/bash
# UNTESTED: this has not been run under Slurm.
#
# usage: sbatch deploy/dask/slurm.sh FOLDER PROBLEM.toml --interval LOW HIGH [--vectors ...]
# FOLDER must be on storage that all nodes share. Submit the same line again to finish a run that
# met its time limit. Every node needs plmr-server, the plmr package and Dask. Dask lets in whoever
# reaches its ports, unless it is configured with TLS: see docs/cluster.md.
#SBATCH --job-name=plmr
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=0
#SBATCH --time=04:00:00
set -euo pipefail

folder=$(realpath -m "$1")
shift
mkdir -p "$folder"
scheduler=$folder/scheduler-$SLURM_JOB_ID.json

dask scheduler --scheduler-file "$scheduler" --port 0 --no-dashboard &
# One worker a node: its threads share one server, and so one copy of the problem.
srun --cpus-per-task "$SLURM_CPUS_PER_TASK" dask worker --scheduler-file "$scheduler" \
  --nthreads "$SLURM_CPUS_PER_TASK" --memory-limit 0 --no-dashboard --death-timeout 120 &

for _ in {1..120}; do
  [[ -s $scheduler ]] || sleep 1
done
# Slurm ends the scheduler and the workers when this returns.
python3 -m plmr.cluster "$scheduler" "$@" --output "$folder" --wait-for-workers "$SLURM_NTASKS" \
  --format json > "$folder/answer.json"
