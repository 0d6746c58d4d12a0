"""Runs and excitations in other tools' formats."""
