"""`run.search`: a breadth-first search that switches direction (Beamer et al., 2012).

    push   Each node of the frontier looks at all its neighbours, and reaches those that are unseen.
    pull   Each unseen node looks for one neighbour in the frontier, and stops at the first.

Once the frontier holds a good part of the edges, most unseen nodes find a parent at once, so a pull leaves most edges
unread. `plan` chooses between the two, level by level, and `steps` is what the workers then run.

Whether a node has been seen is a coin toss, and a branch that the CPU guesses wrong costs as much as ten edges. So both
directions keep a node without a branch: they write it to the end of `held` in any case, and then add 0 or 1 to the
count. The nodes that are left are reached together.

An index is cast to `unsigned` to spare numba's test for a negative one, and a node to `signed` before any arithmetic.
"""
