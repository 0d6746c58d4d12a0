"""The phase space, the ask/tell interface, and the loop that owns budget, cache, clock and workers."""
