"""Models of the Horsefly problem.

A plan is read from `m.meets[k, axis]`: where the drone lands after the k-th delivery, and takes off
for the next. A model of the whole problem adds `m.takes[k, node]`.
"""
