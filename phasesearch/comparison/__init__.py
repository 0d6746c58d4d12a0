"""Studies of strategies over problems and seeds."""
