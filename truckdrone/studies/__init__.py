"""Studies: a grid of solves, run on Dask, kept in SQLite, and reported."""
