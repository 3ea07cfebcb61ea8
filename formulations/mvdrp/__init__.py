"""Models of the MVDRP.

A plan is read from `m.performs[k]`, which is 1 if the truck and its drones take the step
`m.steps[k]`: a start and an end (places in `instance.launch_sites`), and the flights between them.
A model of the whole problem adds the drives between steps, `m.rides[start, end]`.
"""
