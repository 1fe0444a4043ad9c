# Use with: ./run --profile profiles/slurm. See docs/clusters.md.
executor: slurm
jobs: 100
# Downloads and other local rules run on the login node, two at a time.
local-cores: 2
latency-wait: 60
# Most clusters need an account and a partition:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
