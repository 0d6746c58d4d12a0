"""Arrays and elements whose fields come from tables."""
