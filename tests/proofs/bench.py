"""A design under proof, with what is claimed of it."""

from amaranth import Cat, ClockDomain, Elaboratable, Module, Mux, Signal, Value
from amaranth.back import rtlil


class Bench(Elaboratable):
    """Holds `part`, the inputs that a solver may choose, and the conditions that it must decide.

    Nothing is assumed: where a part has a contract, its inputs are gated so that they keep it.
    """

    def __init__(self, part, target=None, elaborated=None):
        self.m, self.part, self._target = Module(), part, target
        self.m.domains.sync = self._domain = ClockDomain()
        self.m.submodules.part = part if elaborated is None else elaborated
        self._inputs, self._fixed, self._resets = [], {}, []
        #: The cycles over which the claims are inductive, if they are meant to be.
        self.depth = None
        #: By name: what must happen in no cycle, and what must be able to happen in some.
        self.faults, self.covers = {}, {}

    def free(self, shape=1):
        """Any value, anew in each cycle."""
        signal = Signal(shape, name=f"free{len(self._inputs)}")
        self._inputs.append(Value.cast(signal))
        return signal

    def fixed(self, count, name="word"):
        """Any number with the bits of one below `count`, but the same in every cycle."""
        if (key := (count, name)) not in self._fixed:
            before, begun = Signal(range(count)), self.past(1)
            self._fixed[key] = Mux(begun, before, self.free(range(count)))
            self.m.d.sync += before.eq(self._fixed[key])
        return self._fixed[key]

    def allow_resets(self):
        """Let a reset come in any cycle. It clears the bench's registers too."""
        self._resets = [self._domain.rst]

    def drive(self, port, value):
        self.m.d.comb += port.eq(value)

    def register(self, shape, following):
        """A register that starts from zero and takes `following(itself)`."""
        value = Signal(shape)
        self.m.d.sync += value.eq(following(value))
        return value

    def past(self, value, cycles=1):
        """`value` so many cycles ago, or zero before that."""
        value = Value.cast(value)
        for _ in range(cycles):
            value = self.register(value.shape(), lambda _, before=value: before)
        return value

    def position(self, step, beats):
        """The earlier `step`s, modulo `beats`."""
        return self.register(range(beats), lambda n: Mux(step, Mux(n == beats - 1, 0, n + 1), n))

    def duration(self, condition, most):
        """For how many cycles before this one `condition` has held, up to `most`."""
        return self.register(range(most + 1), lambda n: Mux(condition, n + (n < most), 0))

    def never(self, name, fault):
        self.faults[name] = self.faults.get(name, 0) | fault.bool()

    def sometimes(self, name, event):
        self.covers[name] = event.bool()

    def linger(self, bits):
        """Drop resets, and let each one-bit input change only once in `2**bits` random cycles.

        That takes random inputs to the full and the empty ends of a memory.
        """
        self._resets, inputs, self._inputs = [], self._inputs, []
        for signal in inputs:
            if len(signal) == 1:
                stays = self.past(1) & self.free(bits).any()
                self.drive(signal, Mux(stays, self.past(signal), self.free()))
            else:
                self._inputs.append(signal)

    def to_rtlil(self, outputs):
        """Module `top`, with an output bit for each of these conditions. Call this only once."""
        port = Signal(len(outputs), name="outputs")
        self.drive(port, Cat(outputs))
        ports = [self._domain.clk, *self._resets, *self._inputs, port]
        return rtlil.convert(self, ports=ports, platform=self._target, emit_src=False)

    def elaborate(self, platform):
        return self.m
