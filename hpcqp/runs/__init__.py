"""A solve from start to file: recording, checkpoints, resuming and signals."""
