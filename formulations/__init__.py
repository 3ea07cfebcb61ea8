"""The Pyomo models, one file each. No solver calls, no search."""
