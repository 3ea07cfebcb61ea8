"""Methods for the TSP."""
