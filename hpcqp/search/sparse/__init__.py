"""Sparse box problems as graphs: reduce them exactly, solve the parts, and restore the point."""
