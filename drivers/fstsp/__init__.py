"""Methods for one truck with one drone. Unless named after a paper, they serve the TSP-D too."""
