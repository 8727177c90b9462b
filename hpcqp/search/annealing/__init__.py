"""Good points for large problems: annealing, and crossing what it finds."""
