"""The sizes at which nodeflow changes its way of working, because of what a machine's parts cost.

All were measured on the two Zen cores of docs/benchmarks.md. Amounts of work are in nodes and edges visited.
"""

# Workers

# A smaller job gains less from the workers than it costs to hand it over, so it runs in the calling thread.
SHARED_JOB = 5_000_000
# The same if they have yet to be started, and the caller may never need them again.
WORTH_STARTING_WORKERS = 300_000_000
# The leader does a smaller frontier alone: cutting it and waking the others would take longer.
SHARED_LOOP = 8192
# The same for a step that compiled code starts, which is cheaper to share.
SHARED_STEP = 2048
# Nor is a worker's part of such a step cut into shorter tasks.
LEAST_TASK = 4096
# For fewer items, one loop on one worker is quicker than three on all.
FEW_ITEMS = 1 << 16
# In bytes: a smaller array is filled before the other workers could start.
SHARED_FILL = 1 << 20

# Waiting

# Waking a sleeper can take 200 us in a virtual machine, so a worker spins this long first.
SPIN_NANOSECONDS = 250_000
# On a busy host it can take milliseconds, so a worker stays awake this many times as long, if nobody wants its core.
PATIENT_SPINS = 80

# Caches

# Far enough ahead to cover a trip to memory; 128 to 1,024 edges measured much the same.
PREFETCH_EDGES = 256
# Values up to this size are mostly in L2 already, and prefetching them only costs instructions.
CACHED_BYTES = 1 << 20
# The same holds for neighbours that lie within so many nodes,
NEAR_NODES = 1 << 16
# unless more than this share of the edges go further.
MOSTLY_NEAR = 0.05
