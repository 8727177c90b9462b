"""Bounds on a node with linear constraints: the low-rank method in their null space."""
