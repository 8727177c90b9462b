"""Who works on a subtree: the schedules, and the transports between processes or MPI ranks."""
