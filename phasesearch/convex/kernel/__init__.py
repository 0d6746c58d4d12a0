"""The compiled first-order solver, which screens many candidates at once, one to a lane of the processor."""
