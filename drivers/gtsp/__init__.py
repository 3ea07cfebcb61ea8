"""Methods for the generalised TSP."""
