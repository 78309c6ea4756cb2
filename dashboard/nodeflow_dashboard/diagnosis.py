"""One plain sentence about the balance of a job, drawn from its counters."""

from nodeflow_dashboard.wording import percent, printable
from nodeflow_runtime.telemetry import Activity, JobFacts, Snapshot

# Up to this ratio of largest to mean, a difference is within the noise of a shared machine.
BALANCED = 1.1
# Workers that are busy for less than this part of the time mostly wait for something else.
MOSTLY_BUSY = 0.6
# If the leader has this part of all the busy time while the others have had no task, it is in a sequential step.
MOSTLY_ALONE = 0.95
# A cause is named if it accounts for this part of what the slowest worker has beyond the others.
EXPLAINS = 0.6
# CPU time is counted when a step ends, so it lags behind busy time. After this many steps the lag is negligible.
SETTLED_STEPS = 10
# In a shorter job, waking the workers accounts for most of the differences between them.
_TOO_SHORT_SECONDS = 0.005
_DOING = {"read": "Reading the graph", "order": "Ordering the graph"}


def straggler(activity: Activity) -> int | None:
    """The worker that the others wait for, if there is one."""
    return activity.times.index(max(activity.times)) if activity.imbalance > BALANCED else None


def diagnose(snapshot: Snapshot) -> str:
    activity = snapshot.activity
    if snapshot.phase in _DOING:
        doing = _DOING[snapshot.phase]
        return f"{doing}: {printable(activity.stage)}." if activity.stage else f"{doing}."
    if snapshot.phase == "start" or not any(activity.times):
        return "The workers have not begun."
    if len(activity.workers) == 1:
        return "One worker does all the work, so there is nothing to balance."
    if snapshot.phase == "done" and max(activity.times) < _TOO_SHORT_SECONDS and not snapshot.job.predicted:
        return "The job was too short for its balance to matter."
    slow = straggler(activity)
    return _how_even(activity) if slow is None else _why_slow(_Straggler(snapshot, slow))


def _how_even(activity: Activity) -> str:
    mean_busy_seconds = sum(worker.busy_seconds for worker in activity.workers) / len(activity.workers)
    busy = mean_busy_seconds / (activity.seconds or 1)
    if busy < MOSTLY_BUSY and not activity.crowded:
        return (
            f"The load is even, but the workers are busy only {busy:.0%} of the time: the steps are short, "
            "or sequential work lies between them."
        )
    return f"The load is even: no worker is more than {max(activity.imbalance - 1, 0.01):.0%} above the mean."


class _Straggler:
    """The slowest worker, compared with the others. Each method tests one possible cause of its slowness."""

    def __init__(self, snapshot: Snapshot, index: int) -> None:
        activity = snapshot.activity
        others = activity.workers[:index] + activity.workers[index + 1 :]
        self.index = index
        self.job = snapshot.job
        self.activity = activity
        self.is_done = snapshot.phase == "done"
        self.worker = activity.workers[index]
        self.edge_share = activity.degree_shares[index]
        self.time_share = activity.time_shares[index]
        self.others = len(others)
        self.tasks_of_others = sum(other.tasks for other in others)
        self.edges_of_others = sum(other.edges for other in others)
        mean_of_others = (sum(activity.times) - activity.times[index]) / len(others)
        self.extra_seconds = activity.times[index] - mean_of_others

    def does_sequential_work(self) -> bool:
        """Only the leader, worker 0, does any."""
        if self.index != 0:
            return False
        # A sequential step is counted when it ends. Until then, it shows only in that the others have had no task.
        is_in_first_step = not self.tasks_of_others and self.time_share > MOSTLY_ALONE and not self.job.predicted
        return is_in_first_step or self.activity.alone_seconds > EXPLAINS * self.extra_seconds

    def shares_its_core(self) -> bool:
        """It was busy for longer than it ran, though there is a core for every worker."""
        is_cpu_time_known = self.is_done or self.worker.tasks > SETTLED_STEPS * self.job.chunk
        if not is_cpu_time_known or self.activity.crowded or self.job.predicted:
            return False
        return self.worker.busy_seconds - self.worker.cpu_seconds > EXPLAINS * self.extra_seconds

    def was_cut_too_many_edges(self) -> bool:
        """It has more edges than the others because its tasks are larger, and not because it took more tasks."""
        even_share = 1 / len(self.activity.workers)
        # Edges per task are compared by cross-multiplying, since either side may have had no task.
        has_larger_tasks = (
            self.worker.edges * self.tasks_of_others >= BALANCED * self.edges_of_others * self.worker.tasks
        )
        return self.edge_share > BALANCED * even_share and has_larger_tasks

    def holds_a_hub(self) -> bool:
        """One node has so many of its edges that no better cut would help."""
        if self.job.sched == "nodes":  # cutting by degree would take away everything but the hub
            return self.job.hub_share > EXPLAINS * self.edge_share
        extra_share = self.edge_share - 1 / len(self.activity.workers)
        return self.job.hub_share > EXPLAINS * extra_share

    def took_over_tasks(self) -> bool:
        """It also did tasks that were meant for the others."""
        did_more_tasks = self.worker.tasks > BALANCED * self.tasks_of_others / self.others
        return self.job.dispatch == "dynamic" and self.worker.steals > 0 and did_more_tasks


def _why_slow(slow: _Straggler) -> str:
    """The first cause that fits; failing that, the next setting to try."""
    job, worker = slow.job, slow.worker
    takes = f"Worker {slow.index} takes {percent(slow.time_share)} of the time"
    for_edges = f" for {percent(slow.edge_share)} of the edges"
    if job.parts:  # on a cluster, where the partition decides the balance
        return f"{takes}{for_edges}."
    if slow.does_sequential_work():
        return f"{takes}: it does sequential work, or steps too short to share, which no schedule can spread."
    if slow.shares_its_core():
        had = worker.cpu_seconds / worker.busy_seconds
        return f"{takes}, but had its core for only {had:.0%} of that: other programs are running."
    if slow.was_cut_too_many_edges():
        holds = f"Worker {slow.index} holds {percent(slow.edge_share)} of the edges"
        if slow.holds_a_hub():
            return f"{holds}: a hub cannot be split."
        if job.sched == "nodes":
            return f"{holds}: try --sched deg."
    if slow.took_over_tasks():
        chunks = percent(worker.tasks / (worker.tasks + slow.tasks_of_others))
        return f"Worker {slow.index} took {chunks} of the chunks, as the others came late: the cuts are not at fault."
    return f"{takes}{for_edges if any(slow.activity.degree_shares) else ''}: try {_next_to_try(job)}."


def _next_to_try(job: JobFacts) -> str:
    if job.dispatch == "dynamic":
        return "a larger --chunk"
    return "--dispatch dynamic" if job.sched == "adaptive" else "--sched adaptive or --dispatch dynamic"


def caveat(snapshot: Snapshot) -> str:
    """What a reader must know about where the time shares come from."""
    if snapshot.job.predicted:
        return "Predicted from the cuts; nothing ran."
    return "Workers outnumber cores, so shares are of CPU time." if snapshot.activity.crowded else ""
