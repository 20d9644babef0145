# Your own machines, with Docker and SSH, on a private network. Edit the values marked EDIT, then:
#   ray up on-premises.yaml && ray dashboard on-premises.yaml    # a tunnel to http://127.0.0.1:8265
# `ray up` gives the cluster your token: RAY_AUTH_TOKEN, or ~/.ray/auth_token, which it creates.
cluster_name: microga
min_workers: 2  # EDIT: both are the number of workers
max_workers: 2

provider:
  type: local
  head_ip: 192.0.2.10  # EDIT
  worker_ips: [192.0.2.11, 192.0.2.12]  # EDIT
auth:
  ssh_user: me  # EDIT

docker:
  image: rayproject/ray:2.61.0-py311-cpu
  container_name: ray
  run_options: ["--ulimit nofile=65536:65536"]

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
