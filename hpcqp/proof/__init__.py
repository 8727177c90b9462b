"""The proof of a result, and its checker. Nothing here imports the solver."""
