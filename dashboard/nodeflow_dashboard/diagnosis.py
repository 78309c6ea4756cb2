"""One plain sentence about the balance of a job, drawn from its counters."""

from nodeflow_dashboard.wording import percent
from nodeflow_runtime.telemetry import Activity, Snapshot, imbalance

# Up to this ratio of largest to mean, a difference is within the noise of a shared machine.
BALANCED = 1.1
# Workers that are busy for less than this part of the time mostly wait for something else.
MOSTLY_BUSY = 0.6
# A leader with this part of all the time, and no edges from a parallel loop, has mostly worked by itself.
MOSTLY_ALONE = 0.75
_TOO_SHORT_SECONDS = 0.005


def straggler(activity: Activity) -> int | None:
    """The worker that the others wait for, if there is one."""
    return activity.times.index(max(activity.times)) if activity.imbalance > BALANCED else None


def diagnose(snapshot: Snapshot) -> str:
    activity, job = snapshot.activity, snapshot.job
    workers, slow = len(activity.workers), straggler(activity)
    if snapshot.phase in ("read", "order", "start") or not any(activity.times):
        return {"read": "Reading the graph.", "order": "Ordering the graph."}.get(
            snapshot.phase, "The workers have not begun."
        )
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
        return f"The load is even: no worker is more than {activity.imbalance - 1:.0%} above the mean."
    edges, time = activity.degree_shares[slow], activity.time_shares[slow]
    if job.parts:
        return f"Worker {slow} takes {percent(time)} of the time for {percent(edges)} of the edges."
    if slow == 0 and not any(activity.degree_shares) and time > MOSTLY_ALONE:
        return f"Worker 0 takes {percent(time)} of the time: this work is sequential, so no schedule can spread it."
    if edges * workers > BALANCED and imbalance(activity.degree_shares) > BALANCED:
        holds = f"Worker {slow} holds {percent(edges)} of the edges"
        if job.sched == "nodes":
            return f"{holds}: try --sched deg."
        if job.dispatch == "dynamic" or job.sched == "deg":
            return f"{holds}: a hub, or a sequential step, cannot be split."
    if job.dispatch == "dynamic":
        remedy = "a larger --chunk"
    else:
        remedy = "--dispatch dynamic" if job.sched == "adaptive" else "--sched adaptive or --dispatch dynamic"
    return f"Worker {slow} takes {percent(time)} of the time for {percent(edges)} of the edges: try {remedy}."


def caveat(snapshot: Snapshot) -> str:
    """What a reader must know about where the time shares come from."""
    if snapshot.job.predicted:
        return "Predicted from the cuts; nothing ran."
    return "Workers outnumber cores, so shares are of CPU time." if snapshot.activity.crowded else ""
