"""A search over orders of customers, with flights from a given set of launch sites.

An order is an array of nodes from 0 to c + 1. The search serves the MVDRP, and also the mothership
among obstacles and the GAPDP, once their continuous choices are made discrete.
"""
