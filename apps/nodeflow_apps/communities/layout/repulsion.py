"""Every point pushes the others away, with a force of mass x d / (1 + d^2)^2 at distance d.

The points lie in a balanced k-d tree, and a far cell acts as one point (Barnes and Hut, 1986). The points of a leaf
share one walk of the tree. It lists what acts on them, and each then sums that list with vector instructions.
"""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Run, kernel, unsigned

LEAF = 16  # points, at most
OPENING = 1.2  # a cell is far if it is narrower than this times its distance from the leaf
HEAP = 0.3  # the force is smooth within a unit, so a narrower cell is one source however near it is
STALE = 1.4  # the tree is sorted again when its leaves have grown by this factor
LISTED = 256  # sources that are summed at a time
UNIT, STRONGEST = 1 << 15, 16  # of one source's push, so that a sum fits in 32 bits
X, Y, MASS, LEFT, RIGHT, BOTTOM, TOP = range(7)  # columns of the points (the first three) and of the cells
STIFFNESS = 2  # the column of a push after X and Y


class Tree(NamedTuple):
    """Cell 1 is the root, and the halves of cell c are 2c and 2c + 1. The second half of the cells are the leaves."""

    order: np.ndarray  # the nodes, leaf by leaf
    points: np.ndarray  # beside `order`
    cells: np.ndarray
    sorted_extent: np.ndarray  # one number: the sum of the leaves' sides when they were last sorted


class Sources(NamedTuple):
    """What acts on a leaf. Places are relative to the leaf, so that 32 bits are enough."""

    x: np.ndarray
    y: np.ndarray
    mass: np.ndarray


def new_tree(run: Run, count: int) -> Tree:
    leaves = 1 << ((count - 1) // LEAF).bit_length()
    order = run.share(np.arange(count), np.uint32)
    return Tree(
        order, run.array(float, None, (count, 3)), run.array(float, 0, (2 * leaves, TOP + 1)), run.array(float, -1, 1)
    )


def new_sources(run: Run) -> Sources:
    return Sources(*(run.scratch(np.float32, LISTED) for _ in Sources._fields))


@kernel
def span_of(tree: Tree, part: int, parts: int) -> tuple[int, int]:
    return part * len(tree.order) // parts, (part + 1) * len(tree.order) // parts


@kernel(walks="none")
def fit_leaf(leaf: int, tree: Tree, places: np.ndarray, mass: np.ndarray) -> int:
    """Returns the width plus the height, as an integer, whose sum no schedule changes."""
    start, stop = span_of(tree, leaf, len(tree.cells) // 2)
    left = bottom = np.inf
    right = top = -np.inf
    sum_x = sum_y = total = 0.0
    for i in range(start, stop):
        v = tree.order[i]
        x, y = places[v, X], places[v, Y]
        tree.points[i, X], tree.points[i, Y], tree.points[i, MASS] = x, y, mass[v]
        left, right = min(left, x), max(right, x)
        bottom, top = min(bottom, y), max(top, y)
        sum_x += mass[v] * x
        sum_y += mass[v] * y
        total += mass[v]
    cell = tree.cells[len(tree.cells) // 2 + leaf]
    cell[X], cell[Y], cell[MASS] = sum_x / total, sum_y / total, total
    cell[LEFT], cell[RIGHT] = left, right
    cell[BOTTOM], cell[TOP] = bottom, top
    return int(64 * (right - left + top - bottom))


@kernel(walks="none")
def fit_branches(_: int, cells: np.ndarray) -> None:
    for c in range(len(cells) // 2 - 1, 0, -1):
        cell, one, other = cells[c], cells[2 * c], cells[2 * c + 1]
        cell[MASS] = one[MASS] + other[MASS]
        cell[X] = (one[MASS] * one[X] + other[MASS] * other[X]) / cell[MASS]
        cell[Y] = (one[MASS] * one[Y] + other[MASS] * other[Y]) / cell[MASS]
        cell[LEFT], cell[RIGHT] = min(one[LEFT], other[LEFT]), max(one[RIGHT], other[RIGHT])
        cell[BOTTOM], cell[TOP] = min(one[BOTTOM], other[BOTTOM]), max(one[TOP], other[TOP])


@kernel
def longer_axis(points: np.ndarray, start: int, stop: int) -> int:
    left = bottom = np.inf
    right = top = -np.inf
    for i in range(start, stop, 1 + (stop - start) // 64):  # a sample tells
        left, right = min(left, points[i, X]), max(right, points[i, X])
        bottom, top = min(bottom, points[i, Y]), max(top, points[i, Y])
    return X if right - left > top - bottom else Y


@kernel(walks="none")
def halve(part: int, tree: Tree, parts: int) -> None:
    """Hoare's selection puts the lower half of a cell's points first."""
    points, order = tree.points, tree.order
    low, stop = span_of(tree, part, parts)
    middle = span_of(tree, 2 * part, 2 * parts)[1]
    axis, high = longer_axis(points, low, stop), stop - 1
    while low < high:
        pivot, i, j = points[middle, axis], low, high
        while i <= j:
            while points[unsigned(i), axis] < pivot:
                i += 1
            while points[unsigned(j), axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                points[i, X], points[j, X] = points[j, X], points[i, X]
                points[i, Y], points[j, Y] = points[j, Y], points[i, Y]
                i += 1
                j -= 1
        if j < middle:
            low = i
        if middle < i:
            high = j


def fit_tree(run: Run, tree: Tree, places: np.ndarray, mass: np.ndarray) -> None:
    """A tree stays right as its points move, but its cells come to overlap, until every walk visits them all."""
    leaves = range(len(tree.cells) // 2)
    if run.sum(fit_leaf, tree, places, mass, over=leaves) > STALE * tree.sorted_extent[0]:
        for depth in range(len(leaves).bit_length() - 1):
            run.for_each(halve, tree, 1 << depth, over=range(1 << depth))
        tree.sorted_extent[0] = run.sum(fit_leaf, tree, places, mass, over=leaves)
    run.once(fit_branches, tree.cells)


@kernel
def is_far(cell: np.ndarray, leaf: np.ndarray) -> bool:
    across = max(leaf[LEFT] - cell[X], cell[X] - leaf[RIGHT], 0.0)
    up = max(leaf[BOTTOM] - cell[Y], cell[Y] - leaf[TOP], 0.0)
    width = max(cell[RIGHT] - cell[LEFT], cell[TOP] - cell[BOTTOM])
    return width * width < OPENING**2 * (across * across + up * up) + HEAP**2


@kernel
def list_source(sources: Sources, count: int, point: np.ndarray, leaf: np.ndarray) -> int:
    sources.x[unsigned(count)] = point[X] - leaf[X]
    sources.y[unsigned(count)] = point[Y] - leaf[Y]
    sources.mass[unsigned(count)] = point[MASS]
    return count + 1


@kernel
def add_push(sources: Sources, count: int, x: np.float32, y: np.float32, push: np.ndarray) -> None:
    """The sums are of integers, which the compiler may add in any order, and so eight at a time."""
    sum_x = sum_y = total = np.int32(0)
    for k in range(count):
        dx, dy = x - sources.x[k], y - sources.y[k]
        softened = np.float32(1) + dx * dx + dy * dy
        strength = np.float32(UNIT) * min(sources.mass[k] / (softened * softened), np.float32(STRONGEST))
        sum_x = np.int32(sum_x + np.int32(strength * dx))
        sum_y = np.int32(sum_y + np.int32(strength * dy))
        total = np.int32(total + np.int32(strength))
    push[X] += sum_x / UNIT
    push[Y] += sum_y / UNIT
    push[STIFFNESS] += total / UNIT


@kernel(walks="none")
def push_leaf(number: int, tree: Tree, sources: Sources, push: np.ndarray) -> None:
    leaves = len(tree.cells) // 2
    leaf = tree.cells[leaves + number]
    start, stop = span_of(tree, number, leaves)
    for i in range(start, stop):
        for column in range(3):
            push[tree.order[i], column] = 0.0
    c, count = 1, 0
    while c:
        if c != leaves + number and is_far(tree.cells[unsigned(c)], leaf):
            count = list_source(sources, count, tree.cells[unsigned(c)], leaf)
        elif c < leaves:
            c *= 2
            continue
        else:
            first, last = span_of(tree, c - leaves, leaves)
            for i in range(first, last):
                count = list_source(sources, count, tree.points[unsigned(i)], leaf)
        while c & 1:  # on to the next cell that is not inside this one, or to 0
            c >>= 1
        c += c > 0
        if c == 0 or count > LISTED - LEAF:
            for i in range(start, stop):
                x, y = np.float32(tree.points[i, X] - leaf[X]), np.float32(tree.points[i, Y] - leaf[Y])
                add_push(sources, count, x, y, push[tree.order[i]])
            count = 0


def repel(run: Run, tree: Tree, sources: Sources, places: np.ndarray, mass: np.ndarray, push: np.ndarray) -> None:
    """A row of `push` becomes the force on that point, and its stiffness: the sum of force / distance."""
    fit_tree(run, tree, places, mass)
    run.for_each(push_leaf, tree, sources, push, over=range(len(tree.cells) // 2))
