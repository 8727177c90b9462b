"""From result files to tables, statistics and figures."""
