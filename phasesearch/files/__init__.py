"""Readers of problems, layouts, tables and patterns."""
