"""Checking a problem as a graph: its weights, its reductions, and the trees of its parts."""
