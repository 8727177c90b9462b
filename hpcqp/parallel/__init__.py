"""Who evaluates a node: this process alone, or the ranks of an MPI job."""
