"""Models of the mFSTSP.

A plan is read from `m.drives[1, i, j]` and `m.flies[i, j, k]`, and the order of the driver's tasks
from the times `m.served_at`, `m.launched_at` and `m.recovered_at`, by customer.
"""
