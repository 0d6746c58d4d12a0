"""The compiled first-order solver, which screens many candidates at once, one to a lane of the processor.

It takes 8 at once, or 16 with AVX-512, in single precision, and transforms, penalises and transforms back each run of
directions while that is in the cache. A candidate leaves its lane once it has fallen far behind the best score from
before its batch, so its score depends neither on the rest of the batch nor on the number of workers.

`convex/solvers/penalty.py` states the objective in NumPy, and is the reference. `layout.py` lays a program out as flat
arrays, so a new block needs no compiled code. `penalty.py` and `lbfgs.py` are the compiled twins of the solvers with
those names, on the vector type of `lanes.py`. tests/convex/test_kernel.py compares the two. Any edit in this folder
compiles the kernel again.
"""
