"""Models of the GAPDP.

A model of the whole problem gives `m.stops`, and a tour as for the GTSP, in which node 0 is the
depot and node s + 1 is stop s. One for a fixed order gets `RoadStop`s, and gives `m.share[k]`:
where on its piece of road the k-th stop lies.
"""
