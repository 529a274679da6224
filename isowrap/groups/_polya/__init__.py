"""Cycle indices, and the numbers of colorings that Pólya's theorem gives.

- `structure` takes a group apart into direct and wreath products, and gives a *figure*.
- `classes` finds the cycle types of a group that does not come apart.
- `figures` evaluates a figure: as a cycle index, or as a number of colorings.

References
----------
F. Harary and E. M. Palmer, Graphical Enumeration, 1973, chapters 2 and 4.
"""
