"""Models of the mothership among obstacles.

Water is not convex, so a model for a fixed order improves a given course: its visits are `Visit`s.
A plan is read from `m.launch[k, axis]` and `m.land[k, axis]`.
"""
