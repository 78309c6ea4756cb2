"""The sizes at which nodeflow changes its way of working, because of what a machine's parts cost.

They were measured on two cores of AMD Zen CPUs. Amounts of work are in nodes and edges visited.
"""

# Workers

# A smaller job gains less from the workers than it costs to hand it over, so it runs in the calling thread.
SHARED_JOB = 5_000_000
# From Python, a built-in job between these sizes runs on threads of the caller. Below, waking them costs more than they
# save; above, the half millisecond that a job takes to reach the workers and return no longer counts.
THREADED_JOB, SHORT_JOB = 300_000, 40_000_000
# Up to this size, such a job is repeated as a routine. That saves a tenth of a millisecond, and shows no progress.
ROUTINE_JOB = 10_000_000
# So short a job cannot keep more threads busy. This is an estimate, not a measurement.
MOST_THREADS = 8
# Up to this many nodes, a search keeps its working arrays for the next job: making them takes a good part of it.
KEPT_NODES = 1 << 20
# The same if they have yet to be started, and the caller may never need them again.
WORTH_STARTING_WORKERS = 300_000_000
# From this many edges, nearly every app needs the workers. So they start ahead of the job, the graph is built in their
# memory, and it is written to the cache in the background.
LARGE_GRAPH = 1 << 20
# In bytes: the workers start while a larger file is still being read.
LARGE_FILE = 1 << 21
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

# By one worker, on a graph beyond the cache. It is a rough guess, and serves only to warn of a very long job.
VISITS_PER_HOUR = 3600 * 2e8
# Reading a whole row of a neighbour counts as one more visit for every so many bytes.
ROW_BYTES_PER_VISIT = 64

# Waiting

# Waking a sleeper can take 200 us in a virtual machine, so a worker spins this long first.
SPIN_NANOSECONDS = 250_000
# On a busy host it can take milliseconds, so a worker stays awake this many times as long, if nobody wants its core.
PATIENT_SPINS = 80
# A worker that has offered its core, and gets it back only after this long, shares it with another program.
TAKEN_UP_NANOSECONDS = 200_000
# It takes that to hold for some dozen turns of the system's scheduler,
CONTENDED_NANOSECONDS = 50_000_000
# and meanwhile spins only for as long as it would take to sleep and be woken.
BRIEF_SPIN_NANOSECONDS = 20_000

# Caches

# Far enough ahead to cover a trip to memory; 128 to 1,024 edges measured much the same.
PREFETCH_EDGES = 256
# The same for whole rows of numbers, each of which is several cache lines; 6 and 40 edges were a little slower.
PREFETCH_ROWS = 16
# Values up to this size are mostly in L2 already, and prefetching them only costs instructions.
CACHED_BYTES = 1 << 20
# Up to this many nodes, a float for each is mostly in L3, and is better read at once than asked for and read later.
CACHED_NODES = 1 << 19
# Neither does it pay to prefetch neighbours that lie within so many nodes,
NEAR_NODES = 1 << 16
# unless more than this share of the edges go further.
MOSTLY_NEAR = 0.05
# With more than this share of far edges, no NUMA node is a better place for a node's value than another.
READ_AT_RANDOM = 0.5

# Reading, building and writing a graph

# A block of text and its fields stay in the L2 cache.
BLOCK_BYTES = 1 << 19
# A smaller edge list is read as quickly by the general reader as by the one for plain pairs of integers.
FAST_READER_BYTES = 1 << 20
# The text of this many rows of a result stays in the L2 cache while it is printed.
ROWS_PER_PIECE = 1 << 14
# The arcs of one bucket fit the L2 cache while they are sorted into rows.
ARCS_PER_BUCKET = 1 << 16
# Writing to more buckets than this at once overwhelms the TLB.
MAX_BUCKETS = 1 << 11
# This many renumbered arcs are still in the L2 cache when they are sorted.
ARCS_PER_PIECE = 1 << 17
# This many go through the stages of renumbering together, and stay in the L1 cache meanwhile.
ARCS_AT_ONCE = 1 << 12
# Up to this length, a row is sorted more quickly by comparing all pairs than by counting digits.
SHORT_ROW = 192
# How many names lie between the prefetch of a slot in the table of names and its use.
PREFETCH_NAMES = 16

# A part of a graph up to this share is searched and copied with NumPy, which costs more for each edge than compiled
# code but needs no array as long as the graph.
SMALL_PART = 0.01
# What one step of such a search costs, however few edges it follows. Both figures are estimates.
NUMPY_STEP = 300

# Whether an ordering pays

# What cn costs for each stored arc and each node, where a sweep of PageRank over the unordered graph pays 1 for an arc.
CN_COST_PER_ARC = 10
CN_COST_PER_NODE = 400
# The part of that cost which only one worker bears.
CN_SERIAL_SHARE = 0.02
# Where a whole row of each neighbour comes from memory, cn saves as much for every so many bytes as in one such sweep.
CN_ROW_BYTES_PER_SWEEP = 16
# The part of a job's time that cn saves when every edge is far.
CN_SAVING = 0.35
# What it saves besides on the far edges that cross between NUMA nodes. This is an estimate, not a measurement.
CN_REMOTE_SAVING = 0.2
