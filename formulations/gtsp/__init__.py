"""Models of the generalised TSP. A tour is read from `m.visits` and, as for the TSP, its links."""
