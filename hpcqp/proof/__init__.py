"""The checker. It shares no numerics with the solver, and opens no file.

Read `checker.py` first; docs/proof.md gives the mathematics.
"""
