"""HDF5 files: instances, results and checkpoints."""
