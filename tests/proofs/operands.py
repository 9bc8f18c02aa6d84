"""The claim that an iterative butterfly has each of its operands in a bank of its own."""

from math import prod

from amaranth import Cat


def watch_operands(bench, processor):
    """Follow one position, which the solver picks, through the load, the passes and the unload.

    Whichever operand `m` it is, it must be in bank `m + skew`, and always in the same word there.
    """
    passes = list(range(len(processor.pass_cycles)))
    counters = [processor.parts["reader"].parts[f"digit{n}"] for n in passes]
    radices = [counter.radices[0] for counter in counters]
    position = [bench.fixed(radix, f"digit{n}") for n, radix in enumerate(radices)]
    exists = Cat(digit < radix for digit, radix in zip(position, radices, strict=True)).all()
    banks = max(radices)
    bank, kept = sum(position) % banks, [n for n in passes if n != radices.index(banks)]
    address = sum(position[n] * prod(radices[k] for k in kept if k > n) for n in kept)

    # The writer makes the load too, unless the processor has an input memory.
    for side, first_pass in (("writer", int(not processor.passes.continuous)), ("reader", 0)):
        generator = processor.parts[side]
        along = [generator.traversal == first_pass + n for n in passes]
        same = [generator.parts[f"digit{n}"].digits[0] == position[n] for n in passes]
        visited = generator.step & exists & (Cat(same) | Cat(along)).all()
        operand = sum(digit * chosen for digit, chosen in zip(position, along, strict=True))
        skewed = bench.past(operand, generator.skew_latency) + generator.skew
        elsewhere = bench.past(visited, generator.skew_latency) & (skewed % banks != bank)
        access = generator.accesses[bank]
        missed = ~access.used | (access.address != address)
        bench.never("operands: wrong place", elsewhere)
        bench.never("operands: wrong place", bench.past(visited, generator.latency) & missed)
        bench.sometimes(f"operands: the {side} visits one past the first", visited & (operand > 0))
