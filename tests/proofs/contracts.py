"""What each part asks of its neighbours. Each function says when a token may come.

A part is proved with its input gated by its contract, and a core is proved to keep the contract.
"""


def room(bench, memory, slack):
    """An output memory takes tokens for `slack` cycles after `room` was last high."""
    return memory.room | (bench.duration(~memory.room, slack) < slack)


def allowed(bench, outlet):
    """The outlet's source answers `allow` in one cycle."""
    return bench.past(outlet.allow)


def notes(bench, outlet):
    """A beat needs the note of its frame, and `done` needs a place for another note."""
    depth, spent = outlet.parts["notes"].depth, outlet.i_valid & outlet.parts["beats"].last
    kept = bench.register(range(depth + 1), lambda n: n + outlet.done - spent)
    return kept != 0, kept != depth


def one_frame(bench, processor):
    """An iterative processor takes a frame, and then nothing until it has been `free`."""
    points, take = points_of(processor), processor.i_valid
    whole = take & (bench.position(take, points) == points - 1)
    return ~bench.register(1, lambda busy: whole | busy & ~processor.free)


def points_of(processor):
    return processor.hold - sum(processor.pass_cycles)
