"""A carrier that launches anywhere in the plane: what the MDRP and its relatives share.

An order is a tuple of visits: of nodes, or in the MDRP-HC of tuples of nodes.
"""
