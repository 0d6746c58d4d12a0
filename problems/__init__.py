"""Built-in problem files."""
