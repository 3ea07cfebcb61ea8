"""Methods for the MVDRP.

An order is an array of nodes from 0 to c + 1. Its search among launch sites also serves the
mothership among obstacles and the GAPDP, once their continuous choices are made discrete.
"""
