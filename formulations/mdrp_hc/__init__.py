"""Models of the MDRP-HC. They provide what those of the MDRP do.

A visit is a tuple of nodes: so `m.via[k, place, axis]` and `m.takes[k, *nodes]`.
"""
