"""One job, from a file to a result. `execute` runs the stages in order:

    load -> bind -> arrange -> compute -> collect

engine      owns what outlives a job: the workers, the shared graphs, the orderings in memory
where       decides whether a job runs in the calling thread, or on how many workers
context     what every stage is given: the engine, the options, the cache on disk, and the monitor's clock
request     what the user asked for
report, trace, comparing      what is recorded about a job
"""
