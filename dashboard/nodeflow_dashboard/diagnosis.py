"""One plain sentence about the balance of a job, drawn from its counters."""

from nodeflow_dashboard.wording import percent, printable
from nodeflow_runtime.telemetry import Activity, Snapshot, imbalance

# Up to this ratio of largest to mean, a difference is within the noise of a shared machine.
BALANCED = 1.1
# Workers that are busy for less than this part of the time mostly wait for something else.
MOSTLY_BUSY = 0.6
# A leader with this part of all the time, beside others that have had no task, is in a long sequential step.
MOSTLY_ALONE = 0.95
# A cause is named if it accounts for this part of the straggler's lead over the others.
EXPLAINS = 0.6
# CPU time is counted when a step ends, so it is known well enough only after this many.
SETTLED_STEPS = 10
_TOO_SHORT_SECONDS = 0.005


def straggler(activity: Activity) -> int | None:
    """The worker that the others wait for, if there is one."""
    return activity.times.index(max(activity.times)) if activity.imbalance > BALANCED else None


def diagnose(snapshot: Snapshot) -> str:
    activity, job = snapshot.activity, snapshot.job
    workers, slow = len(activity.workers), straggler(activity)
    if snapshot.phase in ("read", "order", "start") or not any(activity.times):
        doing = {"read": "Reading the graph", "order": "Ordering the graph"}.get(snapshot.phase)
        if doing is None:
            return "The workers have not begun."
        return f"{doing}: {printable(activity.stage)}." if activity.stage else f"{doing}."
    if workers == 1:
        return "One worker does all the work, so there is nothing to balance."
    if snapshot.phase == "done" and max(activity.times) < _TOO_SHORT_SECONDS and not job.predicted:
        return "The job was too short for its balance to matter."
    if slow is None:
        busy = sum(worker.busy_seconds for worker in activity.workers) / workers / (activity.seconds or 1)
        if busy < MOSTLY_BUSY and not activity.crowded:
            return (
                f"The load is even, but the workers are busy only {busy:.0%} of the time: the steps are short, "
                "or sequential work lies between them."
            )
        return f"The load is even: no worker is more than {max(activity.imbalance - 1, 0.01):.0%} above the mean."
    return _why_slow(snapshot, slow)


def _why_slow(snapshot: Snapshot, slow: int) -> str:
    activity, job = snapshot.activity, snapshot.job
    worker, others = activity.workers[slow], activity.workers[:slow] + activity.workers[slow + 1 :]
    edges, time, count = activity.degree_shares[slow], activity.time_shares[slow], len(activity.workers)
    takes = f"Worker {slow} takes {percent(time)} of the time"
    if job.parts:
        return f"{takes} for {percent(edges)} of the edges."
    excess = activity.times[slow] - (sum(activity.times) - activity.times[slow]) / len(others)
    has_shared_nothing = not any(other.tasks for other in others) and time > MOSTLY_ALONE and not job.predicted
    if slow == 0 and (activity.alone_seconds > EXPLAINS * excess or has_shared_nothing):
        return f"{takes}: it does sequential work, or steps too short to share, which no schedule can spread."
    is_settled = snapshot.phase == "done" or worker.tasks > SETTLED_STEPS * job.chunk
    if (
        is_settled
        and not (activity.crowded or job.predicted)
        and worker.busy_seconds - worker.cpu_seconds > EXPLAINS * excess
    ):
        had = worker.cpu_seconds / worker.busy_seconds
        return f"{takes}, but had its core for only {had:.0%} of that: other programs are running."
    holds_more = edges * count > BALANCED and imbalance(activity.degree_shares) > BALANCED
    tasks_of_others, edges_of_others = sum(other.tasks for other in others), sum(other.edges for other in others)
    has_larger_tasks = worker.edges * tasks_of_others >= BALANCED * edges_of_others * worker.tasks
    holds = f"Worker {slow} holds {percent(edges)} of the edges"
    # Cuts by nodes are to blame unless the hub is most of what the worker has; other cuts, unless it is the excess.
    to_explain = edges if job.sched == "nodes" else edges - 1 / count
    if holds_more and has_larger_tasks and job.hub_share > EXPLAINS * to_explain:
        return f"{holds}: a hub cannot be split."
    if holds_more and has_larger_tasks and job.sched == "nodes":
        return f"{holds}: try --sched deg."
    if job.dispatch == "dynamic" and worker.steals and worker.tasks * len(others) > BALANCED * tasks_of_others:
        chunks = percent(worker.tasks / (worker.tasks + tasks_of_others))
        return f"Worker {slow} took {chunks} of the chunks, as the others came late: the cuts are not at fault."
    if job.dispatch == "dynamic":
        remedy = "a larger --chunk"
    else:
        remedy = "--dispatch dynamic" if job.sched == "adaptive" else "--sched adaptive or --dispatch dynamic"
    for_edges = f" for {percent(edges)} of the edges" if any(activity.degree_shares) else ""
    return f"{takes}{for_edges}: try {remedy}."


def caveat(snapshot: Snapshot) -> str:
    """What a reader must know about where the time shares come from."""
    if snapshot.job.predicted:
        return "Predicted from the cuts; nothing ran."
    return "Workers outnumber cores, so shares are of CPU time." if snapshot.activity.crowded else ""
