"""Models of the TSP.

A tour is read from `m.drives[i, j]`, with the depot as node 0 and also, if the model likes, as
node c + 1; or from `m.joins[i, j]`, whose edges have no direction.
"""
