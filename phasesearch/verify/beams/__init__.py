"""Measures several beams: their ties, the best beam of a book, and the worst of their figures."""
