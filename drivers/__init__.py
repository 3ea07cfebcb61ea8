"""Branch-and-bound, cut loops, dynamic programs and heuristics.

A method is a function `(instance, run, *, options...) -> MethodResult`.
"""
