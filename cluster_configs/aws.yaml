# AWS, with spot workers. Edit the values marked EDIT, then:
#   ray up aws.yaml && ray dashboard aws.yaml    # a tunnel to http://127.0.0.1:8265
# `ray up` gives the cluster your token: RAY_AUTH_TOKEN, or ~/.ray/auth_token, which it creates.
#
# A run with --islands N grows the cluster until N islands fit, up to max_workers. Without it, a
# run uses what is free, and asks for one island only if nothing is.
cluster_name: microga
max_workers: 20  # EDIT
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2  # EDIT
  cache_stopped_nodes: false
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
      InstanceType: m6i.xlarge
      # Without an image, Ray takes one of Ubuntu 18.04.
      ImageId: &image ami-0123456789abcdef0  # EDIT: a current Ubuntu with Docker, in your region
      BlockDeviceMappings: &disks
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 100, VolumeType: gp3}  # GB; no smaller than the image
  spot:
    min_workers: 0
    max_workers: 20  # EDIT
    resources: {}
    node_config:
      InstanceType: c6i.4xlarge  # EDIT
      ImageId: *image
      BlockDeviceMappings: *disks
      InstanceMarketOptions: {MarketType: spot}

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
