"""Models of one truck with one drone. Each follows the instance's rules or refuses them.

Node 0 is the starting depot, 1 to c are the customers and c + 1 is the ending depot. A plan is
read from `m.drives[i, j]` and the flights, which are `m.flies[i, j, k]`, or `m.flies_out[i, j]` and
`m.flies_back[j, k]`. Or else it is read from `m.performs[j, i, ..., k]`.
"""
