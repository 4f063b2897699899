#!/usr/bin/env bash
# One filter spread over MPI ranks. Two minutes before the time limit it saves a checkpoint and requeues itself;
# after pre-emption or a requeue it resumes.
#
#     DACFAST=/path/to/dacfast sbatch --ntasks=64 --cpus-per-task=4 --time=4:00:00 filter.sbatch data.csv --model m.toml --out results
#
# DACFAST_SRUN holds extra flags for srun, such as --mpi=pmix.
#SBATCH --job-name=dacfast-filter
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR1@120
set -uo pipefail

# Slurm sends SIGTERM to this script as well as to the ranks. It must outlive them, while they save.
trap : TERM
read -ra launch <<<"${DACFAST_SRUN:-}"

# Some versions of srun do not inherit the job's CPUs a task.
srun --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}" --kill-on-bad-exit "${launch[@]}" "${DACFAST:-dacfast}" filter "$@" --mpi
status=$?

# 138 is the exit after SIGUSR1, with a checkpoint saved.
[ $status -ne 138 ] || scontrol requeue "$SLURM_JOB_ID"
exit $status
