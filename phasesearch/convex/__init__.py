"""The inner problem at a phase front: its program, its solvers, refinement and certification."""
