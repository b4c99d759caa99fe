# A Ray cluster on your own machines. Edit the lines marked EDIT, then follow docs/clusters.md.
# Every machine needs Debian or Ubuntu, one version of Python (3.11 or later), SSH and sudo.
cluster_name: hea

provider:
  type: local
  head_ip: 192.0.2.10  # EDIT
  worker_ips: [192.0.2.11, 192.0.2.12]  # EDIT

min_workers: 2  # EDIT: as many as worker_ips
max_workers: 2  # EDIT: likewise

auth:
  ssh_user: researcher  # EDIT
  ssh_private_key: ~/.ssh/id_ed25519  # EDIT

file_mounts:
  ~/hea-islands: .  # run `ray up` in the checkout
  ~/.ray/auth_token: ~/.ray/auth_token  # made by `ray get-auth-token --generate`
rsync_exclude: ["**/.git", "**/.venv", "**/hea-runs", "**/hea-out"]

setup_commands:
  - sudo apt-get update && sudo apt-get install -y python3-venv
  - python3 -m venv ~/hea-venv && ~/hea-venv/bin/pip install ~/hea-islands
  # The launcher runs its commands in a login shell, which must find ray and use the token.
  - >-
    grep -q hea-venv ~/.bashrc ||
    echo 'export PATH=~/hea-venv/bin:$PATH RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0' >> ~/.bashrc
  # Compile the kernels now, once, rather than in every worker.
  - ~/hea-venv/bin/hea solve ~/hea-islands/examples/region.json --time-limit 0.1 --no-track

head_setup_commands:
  - sudo apt-get install -y python3-dev r-base-dev r-cran-irace libtirpc-dev
  - ~/hea-venv/bin/pip install "$HOME/hea-islands[irace]"

head_start_ray_commands:
  - ray stop
  - >-
    RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
