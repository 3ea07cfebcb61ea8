"""Methods for the TSP, which the other problems also lean on.

A tour is a list of nodes from 0 to c + 1.
"""
