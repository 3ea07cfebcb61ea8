"""Models of the MDRP.

`build(instance, order)` models a fixed order, and a plan is read from `m.launch[k, axis]`,
`m.land[k, axis]` and, with radii, `m.via[k, axis]`. `build(instance)` models the whole problem, and
adds `m.takes[k, node]`, which is 1 if sortie k visits that node.
"""
