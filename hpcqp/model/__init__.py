"""The problem, the options, the result and the record of a proof: data, and its validation."""
