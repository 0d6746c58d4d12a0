"""Arrays, regions, masks and figures. No solver, no files."""
