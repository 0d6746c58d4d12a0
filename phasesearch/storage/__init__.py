"""Run folders: their records, logs and locks."""
