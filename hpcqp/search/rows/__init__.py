"""What linear constraints add to the search: derived bounds, narrowing and feasible points."""
