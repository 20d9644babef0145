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

# `ray start` joins no second node to a head that keeps to loopback, but Ray's own helper does.
exec python - "$workers" "$cpus" "$port" "$dashboard" <<'PYTHON'
import signal, sys
from ray.cluster_utils import Cluster

workers, cpus, port, dashboard = map(int, sys.argv[1:])
head = {"num_cpus": 0, "gcs_server_port": port, "include_dashboard": True, "dashboard_port": dashboard}
# Jobs go through the agent, whose usual port another Ray on this machine may hold.
head |= {"dashboard_host": "127.0.0.1", "dashboard_agent_listen_port": 0}
cluster = Cluster(initialize_head=True, head_node_args=head)
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    for _ in range(workers):
        cluster.add_node(num_cpus=cpus, dashboard_agent_listen_port=0)
    print(f"ready: run --address {cluster.address}, or submit --address http://127.0.0.1:{dashboard}", flush=True)
    signal.pause()
except KeyboardInterrupt:
    pass
finally:
    cluster.shutdown()
PYTHON
