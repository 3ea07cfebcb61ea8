"""Models that only the TSP-D's methods use. The problem itself shares those of `fstsp`."""
