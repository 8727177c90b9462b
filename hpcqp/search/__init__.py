"""Branch-and-bound: the tree, the evaluation of a node, and the state of a search."""
