#!/usr/bin/env bash
# One shard of a study in each task of a job array. A requeued task does only the runs that are missing.
#
#     DACFAST=/path/to/dacfast sbatch --array=1-16 study.sbatch --study my.toml --out results
#
# Array indices may be stepped or sparse. Afterwards, "dacfast report results" reports on all shards.
#SBATCH --job-name=dacfast-study
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

if [ -z "${SLURM_ARRAY_JOB_ID:-}" ]; then
    echo "study.sbatch: submit this with --array" >&2
    exit 2
fi

count=$SLURM_ARRAY_TASK_COUNT
shard=
if [ $((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1)) -eq "$count" ]; then
    shard=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
else
    # The least, greatest, step and count do not determine the other indices: 0-4:2,5,8 looks like 0-8:2.
    # So each task claims the first free shard with a link that names it, and finds that link again if it is requeued.
    # Making a link fails if one is there, on network file systems too.
    claims=.dacfast-array-$SLURM_ARRAY_JOB_ID-$count
    mkdir -p "$claims"
    for ((k = 1; k <= count; k++)); do
        if ln -sn "task-$SLURM_ARRAY_TASK_ID" "$claims/$k" 2>/dev/null || [ "$(readlink "$claims/$k")" = "task-$SLURM_ARRAY_TASK_ID" ]; then
            shard=$k
            break
        fi
    done
fi

if [ -z "$shard" ]; then
    echo "study.sbatch: task $SLURM_ARRAY_TASK_ID could not claim one of the $count shards in $PWD/$claims" >&2
    exit 3
fi

exec "${DACFAST:-dacfast}" compare "$@" --shard "$shard/$count" --no-report
