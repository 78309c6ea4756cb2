"""What the colours of a picture stand for: scores on a scale, or groups."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow.attributes.missing import is_missing

NO_GROUP = -1


class Coloring(NamedTuple):
    """A group is known by its place among all groups, the largest first. So it has one colour in every picture."""

    values: np.ndarray  # each node's score, or its group's place
    names: list[Any] | None = None  # of the groups, by place

    def only(self, nodes: np.ndarray) -> "Coloring":
        return self._replace(values=self.values[nodes])


def by_group(groups: np.ndarray, among: np.ndarray | None = None) -> Coloring:
    """`among` has the groups of a whole graph, if the picture is of a part."""
    names, sizes = np.unique(groups if among is None else among, return_counts=True)
    largest_first = np.argsort(-sizes, kind="stable")
    return Coloring(largest_first.argsort()[names.searchsorted(groups)], names[largest_first].tolist())


def by_category(categories: np.ndarray) -> Coloring:
    """Of objects that are taken as text. None and NaN are no group."""
    is_given = np.array([not is_missing(category) for category in categories], bool)
    given = by_group(np.array([str(category) for category in categories[is_given]], object))
    places = np.full(len(categories), NO_GROUP)
    places[is_given] = given.values
    return Coloring(places, given.names)
