"""What each part asks of its neighbours. Each function says when an early valid may come.

A part is proved with its input gated by its contract, and a core is proved to keep the contract.
"""


def slack(bench, memory, cycles):
    """An output memory takes early valids for so many `cycles` after `i_credit` was last high."""
    return memory.i_credit | (bench.duration(~memory.i_credit, cycles) < cycles)


def credited(bench, output_port):
    """The output port's source answers `i_credit` in one cycle."""
    return bench.past(output_port.i_credit)


def notes(bench, output_port):
    """A beat needs the note of its frame, and `done` needs a place for another note."""
    depth, spent = (
        output_port.parts["notes"].depth,
        output_port.i_valid & output_port.parts["beats"].last,
    )
    kept = bench.register(range(depth + 1), lambda n: n + output_port.done - spent)
    return kept != 0, kept != depth


def one_frame(bench, processor):
    """An iterative processor takes a frame, and then nothing until it has been `free`."""
    points, take = processor.passes.points, processor.i_valid
    whole = take & (bench.position(take, points) == points - 1)
    return ~bench.register(1, lambda busy: whole | busy & ~processor.free)
