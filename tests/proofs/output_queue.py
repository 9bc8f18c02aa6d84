"""The output queue with all its data, by induction."""

from amaranth import Mux, Value

from .bench import Bench


def queue_bench(queue, target):
    """The claims named `invariant` are there to carry it."""
    inner = queue.elaborate(target)
    bench, o, depth = Bench(queue, target, inner), queue.o, queue.depth
    bench.allow_resets()
    give, delay = o.valid & o.ready, queue.lead + queue.latency
    head, tail = bench.position(give, depth), bench.position(queue.i_valid, depth)
    inside = bench.register(range(depth + 1), lambda n: n + queue.i_valid - give)
    bench.drive(queue.i_valid, bench.free() & (inside != depth))
    bench.drive(queue.i, bench.free(queue.i.shape()))
    bench.drive(o.ready, bench.free())

    valids = [queue.i_valid]
    while len(valids) < delay:
        valids.append(bench.past(valids[-1]))
    ripe = inside - sum(valids[1:])
    bench.never("beat lost or made up", o.valid != (ripe > 0))
    stalled, payload = bench.past(o.valid & ~o.ready), Value.cast(o.payload)
    bench.never("output moves", stalled & (~o.valid | (payload != bench.past(payload))))

    # Follow every `depth`th beat, from a first one that the solver picks.
    slot = bench.fixed(depth)
    arrives = bench.past(queue.i_valid & (tail == slot), queue.lead)
    beat = bench.register(len(payload), lambda old: Mux(arrives, queue.i, old))
    bench.never("wrong beat", o.valid & (head == slot) & (payload != beat))
    stored = (slot - head)[: len(head)] < inside - sum(valids[1 : queue.lead + 1])

    bench.never("invariant: level", (queue.parts["level"].count != ripe) | (inside > depth))
    bench.never("invariant: tail", (head + inside)[: len(tail)] != tail)
    bench.never("invariant: tail", queue.parts["written"].digits[0] != tail)
    # A lane's own pointer is cleared a few cycles after a reset, when no beat is on offer yet.
    settled = bench.past(1, queue.lead + 1)
    for n, bits in enumerate(queue.columns):
        memory = inner.submodules[f"lane{n}"]
        (into,), (out,), probe = (
            memory.write_ports,
            memory.read_ports,
            memory.read_port(domain="comb"),
        )
        bench.drive(probe.addr, slot)
        bench.never("invariant: word", stored & (probe.data != beat[bits.start : bits.stop]))
        clocked = out.domain != "comb"
        # A lane with a reader of its own keeps a stalled word itself, and addresses the next.
        ahead = stalled & hasattr(inner.submodules, f"reader{n}")
        astray = out.addr != (head + (give & clocked) + ahead)[: len(head)]
        bench.never("invariant: head", astray & settled)
        if own := getattr(inner.submodules, f"head{n}", None):
            after = (head + ~bench.past(give))[: len(head)]
            bench.never("invariant: head", (own.after != after) & settled)
        meet = into.en & (into.addr == out.addr)
        bench.never("collision", o.valid & ~ahead & bench.past(meet, clocked))

    bench.sometimes("a full queue gives a beat", (ripe == depth) & give)
    bench.sometimes("the followed beat waits", stalled & (head == slot) & payload.any())
    bench.sometimes("it runs empty", bench.past(give) & (inside == 0))
    bench.depth = delay + 1
    return bench
