"""The batch schedulers, as flags and manifests name them."""

SCHEDULERS = ("sge", "slurm", "local")
