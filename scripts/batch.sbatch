#!/bin/sh
# Runs one shard of "retyper batch" as each task of a Slurm job array. See docs/batch.md.
# Usage: sbatch --array=1-N scripts/batch.sbatch PATH... -o DIR
#SBATCH --job-name=retyper
exec retyper batch "$@" --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_MAX" --jobs "${SLURM_CPUS_PER_TASK:-1}"
