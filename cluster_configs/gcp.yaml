# Google Cloud, with preemptible workers. Edit the values marked EDIT, then:
#   ray up gcp.yaml && ray dashboard gcp.yaml    # a tunnel to http://127.0.0.1:8265
# `ray up` gives the cluster your token: RAY_AUTH_TOKEN, or ~/.ray/auth_token, which it creates.
#
# A run with --islands N grows the cluster until N islands fit, up to max_workers. Without it, a
# run uses what is free, and asks for one island only if nothing is.
cluster_name: microga
max_workers: 20  # EDIT
idle_timeout_minutes: 5

provider:
  type: gcp
  project_id: my-project  # EDIT
  region: us-west1  # EDIT
  availability_zone: us-west1-a  # EDIT
auth:
  ssh_user: ubuntu

docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: ray
  run_options: ["--ulimit nofile=65536:65536"]

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}
    node_config:
      machineType: n2-standard-4
      disks: &disks
        - boot: true
          autoDelete: true
          type: PERSISTENT
          initializeParams:
            diskSizeGb: 50
            sourceImage: projects/deeplearning-platform-release/global/images/family/common-cpu  # EDIT: any with Docker
  preemptible:
    min_workers: 0
    max_workers: 20  # EDIT
    resources: {CPU: 16}  # EDIT, to match the machine type
    node_config:
      machineType: c2-standard-16  # EDIT
      disks: *disks
      scheduling:
        - preemptible: true

initialization_commands: []
setup_commands:
  - pip install "ray[default]==2.61.0" cloudpickle jinja2 moocore numba openpyxl plotly psutil pyarrow rich typer
head_setup_commands: []
worker_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token ray start --head --port=6379 --num-cpus=0 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379
