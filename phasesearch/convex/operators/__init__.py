"""The linear maps from the unknowns to the constrained fields."""
