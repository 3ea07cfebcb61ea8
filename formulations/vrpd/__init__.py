"""Models of the VRPD, and of the two problems that bracket it.

A plan is read from `m.drives[truck, i, j]` and, if there are flights, `m.flies[truck, drone, f]`
for the sortie `m.sorties[f]`. Trucks and drones count from 1.
"""
