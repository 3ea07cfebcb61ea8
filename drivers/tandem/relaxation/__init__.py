"""Bounds and proofs for one truck with one drone, from routes that may repeat customers.

The method follows Blufstein, Lera-Romero & Soulignac (2024). docs/tspd.md explains it.
"""
