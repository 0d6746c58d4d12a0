"""The problems of the suites, their best known designs, and the index of the suites with their targets."""
