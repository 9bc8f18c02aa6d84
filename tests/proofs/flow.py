"""Claims about the beats that go into something and come out of it."""


def watch_flow(bench, take, give, *, beats, most, gain=1):
    """Count the beats inside, `gain` for each one taken, and claim that none is made up.

    Returns whether any of them belongs to a whole frame of `beats`, and so must come out.
    """
    inside = bench.register(range(most + gain + 1), lambda n: n + gain * take - give)
    bench.never("flow: beat made up", give & (inside == 0))
    bench.never("flow: beat lost", inside > most)
    bench.sometimes("flow: it runs empty", bench.past(give) & (inside == 0))
    return inside > gain * bench.position(take, beats)


def watch_progress(bench, idle, cycles):
    """`idle` means that something is due and does not happen."""
    bench.never("flow: beat lost", bench.duration(idle, cycles + 1) > cycles)
    bench.sometimes("flow: a beat is due", idle)


def watch_stream(bench, o):
    stalled = bench.past(o.valid & ~o.ready)
    bench.never("flow: valid withdrawn", stalled & ~o.valid)
    bench.sometimes("flow: a stall ends", stalled & o.ready)


def watch_last(bench, o, beats):
    at_end = bench.position(o.valid & o.ready, beats) == beats - 1
    bench.never("last: misplaced", o.valid & (o.p.last != at_end))
    bench.sometimes("last: it waits", o.valid & o.p.last & ~o.ready)


def watch_queue(bench, queue):
    give = queue.o.valid & queue.o.ready
    inside = bench.register(range(queue.depth + 1), lambda n: n + queue.i_valid - give)
    bench.never("flow: queue overrun", queue.i_valid & (inside == queue.depth))
    bench.sometimes("flow: the queue is more than half full", inside > queue.depth // 2)
