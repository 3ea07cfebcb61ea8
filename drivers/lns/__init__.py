"""A large-neighbourhood search that needs only a Pyomo model of the problem."""
