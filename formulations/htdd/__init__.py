"""Models of the HTDD.

They are the VRPD's, and add `m.makes[drone, f]` for the independent drones' trip `m.trips[f]`.
"""
