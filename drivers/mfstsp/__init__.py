"""The mFSTSP: the fleets' search and methods, with a timing in which the driver has a queue."""
