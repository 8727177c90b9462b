"""HDF5 files of instances, results and checkpoints; closed leaves on disk; the sweep manifest."""
