"""Models of one truck with one drone. Each follows the instance's rules or refuses them.

Node 0 is the starting depot, 1 to c are the customers and c + 1 is the ending depot. A plan is
read from `m.drives[i, j]` and `m.flies[i, j, k]`, or else from `m.performs[j, i, ..., k]`.
"""
