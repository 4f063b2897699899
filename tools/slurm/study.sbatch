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

# A shard is a task's place among the indices. Slurm tells a task only their least, greatest, step and count.
count=$SLURM_ARRAY_TASK_COUNT
step=${SLURM_ARRAY_TASK_STEP:-1}
if [ $((SLURM_ARRAY_TASK_MIN + (count - 1) * step)) -eq "$SLURM_ARRAY_TASK_MAX" ]; then
    shard=$(((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN) / step + 1))
else
    # Sparse indices are asked of Slurm by the first task and kept, since it forgets tasks soon after they end.
    indices=.dacfast-array-$SLURM_ARRAY_JOB_ID
    if [ ! -s "$indices" ]; then
        squeue --noheader --array --states=all --jobs="$SLURM_ARRAY_JOB_ID" --format=%K | sort -nu >"$indices.$SLURM_ARRAY_TASK_ID"
        [ "$(wc -l <"$indices.$SLURM_ARRAY_TASK_ID")" -ne "$count" ] || mv "$indices.$SLURM_ARRAY_TASK_ID" "$indices"
        rm -f "$indices.$SLURM_ARRAY_TASK_ID"
    fi
    [ -s "$indices" ] || { echo "study.sbatch: Slurm did not list all $count array indices" >&2 && exit 3; }
    shard=$(grep -nx "$SLURM_ARRAY_TASK_ID" "$indices" | cut -d: -f1)
fi

exec "${DACFAST:-dacfast}" compare "$@" --shard "$shard/$count" --no-report
