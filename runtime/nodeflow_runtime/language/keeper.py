"""What a search keeps from job to job. On a small graph, making and packing it takes longer than searching."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from nodeflow_runtime.native.jit import Kernel
from nodeflow_runtime.pool.nested import Step
from nodeflow_runtime.pool.team import Team
from nodeflow_runtime.schedule import Schedule


class Keeper(NamedTuple):
    team: Team
    schedule: Schedule
    keeps_arrays: bool
    keeps_steps: bool  # not those with a user's kernel, which each job brings anew

    def arrays(self, make: Callable[[], Any], *key: Hashable) -> Any:
        """The working arrays that `make` gives. They hold what the last search left."""
        return self.team.kept(key, make) if self.keeps_arrays else make()

    def step(self, kernel: Kernel, *args: Any) -> Step:
        """As `run.step`, but it may take the place of the last one of this kernel."""
        return self.team.step(kernel, args, self.schedule, reusing=self.keeps_steps)

    def same_step(self, kernel: Kernel, *args: Any) -> Step:
        """As `run.step`, for arguments that all come from this keeper. They need not be packed again."""
        if not self.keeps_steps:
            return self.team.step(kernel, args, self.schedule)
        return self.team.kept((kernel, *map(id, args)), lambda: self.team.step(kernel, args, self.schedule))
