#!/usr/bin/env bash
# A Ray cluster of several nodes on this machine, on loopback, until Ctrl-C.
#   one-machine.sh [WORKERS [CPUS_EACH]]
set -euo pipefail
workers=${1:-2} cpus=${2:-1} port=${PORT:-6379} dashboard=${DASHBOARD_PORT:-8265}  # EDIT if taken

[[ $(ray --version) == *" 2.61."* ]] || { echo "install ray[default]==2.61.0" >&2; exit 1; }
export RAY_AUTH_MODE=token RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0 RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
[[ -n ${RAY_AUTH_TOKEN:-} ]] || ray get-auth-token --generate >/dev/null
# Without this file, Ray asks cloud metadata addresses where it runs.
[[ -e ~/ray_bootstrap_config.yaml ]] || echo '{}' >~/ray_bootstrap_config.yaml

nodes=()
trap 'kill "${nodes[@]}" 2>/dev/null; wait' EXIT
start() {
  ray start --node-ip-address=127.0.0.1 --object-store-memory=200000000 --block "$@" >/dev/null &
  nodes+=($!)
}

start --head --port="$port" --num-cpus=0 --dashboard-host=127.0.0.1 --dashboard-port="$dashboard"
until (: <"/dev/tcp/127.0.0.1/$dashboard") 2>/dev/null; do
  kill -0 "${nodes[0]}"
  sleep 0.5
done
for ((i = 0; i < workers; i++)); do
  start --address="127.0.0.1:$port" --num-cpus="$cpus" --dashboard-agent-listen-port=0
done
echo "ready: run --address 127.0.0.1:$port, or submit --address http://127.0.0.1:$dashboard"
wait
