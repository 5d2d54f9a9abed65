#!/bin/bash
# UNTESTED: this has not been run under Slurm.
#
# usage: sbatch deploy/slurm-mpi.sh PROBLEM.toml --lowest 20 [--vectors ...]
# One factorization, shared among all the job's tasks. Every node needs plmr-mumps at the same path,
# built with the site's MPI. The first node also holds the matrices and the vectors.
#SBATCH --job-name=plmr-mpi
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=2
#SBATCH --cpus-per-task=16
#SBATCH --mem=0
#SBATCH --time=04:00:00
set -euo pipefail

# Each rank's threads are those of MUMPS's BLAS.
export OPENBLAS_NUM_THREADS=$SLURM_CPUS_PER_TASK
# The launcher must pass its input to rank zero alone, and that rank's output back unchanged.
export PLMR_SERVER_MPI_LAUNCHER="srun --ntasks={ranks} --cpus-per-task=$SLURM_CPUS_PER_TASK --overlap --input=0 --kill-on-bad-exit"
plmr solve "$@" --factor mpi --ranks "$SLURM_NTASKS" --format json > "answer-$SLURM_JOB_ID.json"
