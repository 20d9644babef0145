#!/usr/bin/env bash
# A Ray cluster for the length of one Slurm job. Edit the values marked EDIT, then: sbatch slurm.sh
# A job that is requeued, or submitted again, resumes.
#SBATCH --job-name=microga
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:TERM@60
# EDIT:
#SBATCH --nodes=4
#SBATCH --time=04:00:00
set -euo pipefail

# shellcheck source=/dev/null
source "$HOME/microga-env/bin/activate"  # EDIT: an environment that every node sees
run=(study.toml --evaluations 20000 --output "$PWD/runs/study")  # EDIT

[[ $(ray --version) == *" 2.61.0" ]] || { echo "install ray[default]==2.61.0" >&2; exit 1; }
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
head=$(hostname):6379

# Without cgroups, Slurm leaves Ray running after this script, in the way of a requeued job.
trap 'jobs -p | xargs -r kill 2>/dev/null || true; wait' EXIT
ray start --head --port=6379 --include-dashboard=false --block &
timeout 120 bash -c "until ray health-check --address=$head 2>/dev/null; do sleep 2; done"
if ((SLURM_JOB_NUM_NODES > 1)); then
  srun --nodes=$((SLURM_JOB_NUM_NODES - 1)) --ntasks=$((SLURM_JOB_NUM_NODES - 1)) \
    --exclude="$SLURMD_NODENAME" ray start --address="$head" --block &
fi

# Slurm warns this shell a minute before the time limit. Pass that on, so that the run saves.
microga-ray run "${run[@]}" --address "$head" --islands all --resume &
driver=$!
trap 'kill "$driver"; wait "$driver"' TERM
wait "$driver"
