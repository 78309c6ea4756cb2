"""The options that shape an ordering."""

from dataclasses import dataclass
from typing import Annotated

from nodeflow.options import Options, parse_size
from nodeflow_apps.communities.detect import DETECTORS
from nodeflow_runtime.language import Option


@dataclass(frozen=True)
class OrderingOptions(Options):
    """What an ordering depends on, besides its name. `seed` and `cache` also serve the rest of a job."""

    window: Annotated[int, Option("Gorder's window.", at_least=1, at_most=1024)] = 5
    cache_size: Annotated[
        str | None, Option("The cache that the groups of cn1 and cn2 must fit, such as 512K; by default the L2.")
    ] = None
    communities: Annotated[str, Option("The detector behind numbaco, cn1, cn2 and cn.", choices=tuple(DETECTORS))] = (
        "louvain"
    )
    neighbors: Annotated[str, Option("The order inside each neighbour list.", choices=("sorted", "community"))] = (
        "sorted"
    )
    seed: Annotated[int, Option("Seeds every random choice.", at_least=0)] = 0
    cache: Annotated[bool, Option("Keep parsed and ordered graphs on disk.")] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.cache_bytes

    @property
    def cache_bytes(self) -> int | None:
        return None if self.cache_size is None else parse_size(self.cache_size, "cache_size")
