"""The figures of any excitations, found apart from every solver."""
