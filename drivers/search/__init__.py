"""Searches that several problems use: annealing, trees, and tours of the truck alone.

A tour is a list of nodes from 0 to c + 1.
"""
