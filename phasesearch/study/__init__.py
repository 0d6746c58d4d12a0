"""Run folders, resuming, comparison statistics and exports."""
