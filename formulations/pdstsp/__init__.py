"""Models of the PDSTSP, and of the two problems within it.

A plan is read from the truck's tour, as for the TSP, and from `m.flies[customer, drone]`.
"""
