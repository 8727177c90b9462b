"""What every layer may use: errors, notices, atomic files, compiled kernels and their cache."""
