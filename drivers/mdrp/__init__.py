"""Methods for the mothership. Unless named after the paper's, they serve the MDRP-HC too.

An order is a tuple of visits: of nodes in the MDRP, and of tuples of nodes in the MDRP-HC.
"""
