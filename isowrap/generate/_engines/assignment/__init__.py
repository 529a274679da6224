"""Orderly generation of the ways to give each point a value, up to a group.

Points get their values one after another. The start of a least assignment has no smaller image,
where a value not yet given counts as larger than all, so only such starts are extended. `walk`
gives the values; `rivals` tests them against listed elements, and `cosets` against a large group.

The group acts on *slots*. Slot p holds the value of point p. Slot ``points + p`` holds its mirror
image, ``choices - 1 - value``, for groups that can turn a point round, as they do an edge.
"""
