"""Sweeps, and the job scripts for Grid Engine, Slurm and the local machine."""
