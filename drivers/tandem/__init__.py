"""One truck with one drone that it carries: what the FSTSP and the TSP-D share."""
