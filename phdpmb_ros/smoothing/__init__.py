"""The backward pass: simulation through the PMB snapshots, refinement, and the window of the fixed lag."""
