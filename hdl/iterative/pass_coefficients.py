"""The coefficient memory of an iterative processor."""

from functools import partial

from amaranth import Module
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay, enabled_register, mux
from parafft.hdl.fabric.affine_counter import PhaseAccumulator
from parafft.hdl.fabric.sizes import halvings
from parafft.hdl.ir.bits import is_power_of_two
from parafft.hdl.ir.passes import ExponentLine, Passes
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.twiddle.coefficient_memory import CoefficientMemory
from parafft.hdl.twiddle.rotators import coefficient_shape


def issue_layout(passes: Passes) -> data.StructLayout:
    """The instruction that goes with a butterfly: its pass, its BPE, and if its twiddle is 0."""
    bpes = range(passes.bpes if passes.take_turns else 1)
    return data.StructLayout(
        {"valid": 1, "stage": range(len(passes.stages)), "bpe": bpes, "fresh": 1}
    )


def _exponent_cycles(passes: Passes, depths: Pipelining) -> int:
    """Looking up a pass's line is one step. Adding its slope is another, or two with a modulus."""
    steps = 2 if is_power_of_two(passes.points) else 3
    return int(depths.steps < steps) + PhaseAccumulator.latency


class PassExponent(Part):
    """`value` is a line's exponent for each butterfly, `latency` cycles after its `issue`."""

    latency = 1 + PhaseAccumulator.latency

    def __init__(self, passes: Passes, line: ExponentLine, depths: Pipelining = DEEP) -> None:
        self.latency = _exponent_cycles(passes, depths)
        self._line, self._ramp = line, self.add("ramp", PhaseAccumulator(line.order))
        self.luts = len(self._ramp.value)
        #: In DIT a smaller frame has every second twiddle, or every fourth and on.
        self._size = size_port(passes.doublings * (not passes.dif))
        value = Out(range(line.order))
        super().__init__({"issue": In(issue_layout(passes)), "value": value, **self._size})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        issue, ramp = self.issue, self._ramp
        slope = mux(issue.stage, self._line.slopes)
        if self._size:
            slope = (slope << halvings(m, self.doubled))[: len(ramp.slope)]
        held = partial(delay, m, cycles=self.latency - ramp.latency)
        m.d.comb += [
            ramp.step.eq(held(issue.valid)),
            ramp.restart.eq(held(issue.fresh)),
            ramp.start.eq(held(mux(issue.stage, self._line.starts))),
            ramp.slope.eq(held(slope)),
            self.value.eq(ramp.value),
        ]
        return m


class PassCoefficients(Part):
    """`w[n]` serves the multiplier of `root_sets[n]`, `latency` cycles after a butterfly's `issue`.

    The multipliers are the twiddles of a factored butterfly, or the inputs of each BPE in turn.
    A BPE that takes turns gets the coefficients of its further outputs in the following cycles.
    """

    def __init__(self, passes: Passes, depths: Pipelining = DEEP) -> None:
        self._passes, self._depths, operands = passes, depths, range(passes.banks)
        self._to_exponent = _exponent_cycles(passes, depths)
        self._tables: list[
            tuple[int, CoefficientMemory, list[PassExponent], PhaseAccumulator | None]
        ] = []
        self.root_sets: list[RootSet] = []
        if passes.take_turns:
            self._for_turns()
        elif passes.bpes:
            self._for_pairs([(output, n) for output in operands for n in operands])
        else:
            self._for_pairs([(n, 0) if passes.dif else (0, n) for n in operands])
        self._lookup = max((table.latency for _, table, _, _ in self._tables), default=0)
        self.latency = (
            self._to_exponent + PhaseAccumulator.latency * passes.take_turns + self._lookup
        )
        w = [Out(coefficient_shape(root_set, passes.fraction)) for root_set in self.root_sets]
        super().__init__({"issue": In(issue_layout(passes)), "w": w})

    def _for_pairs(self, pairs: list[tuple[int, int]]) -> None:
        passes = self._passes
        for n, pair in enumerate(pairs):
            self.root_sets.append(root_set := passes.root_set([pair]))
            if not root_set.fixed:
                line = passes.line(root_set, max(pair), partial(passes.exponent, pair=pair))
                self._table(n, [self._exponent(f"exponent{n}", line)], None)

    def _for_turns(self) -> None:
        passes, operands = self._passes, range(self._passes.banks)
        root_sets = [passes.root_set([(output, n) for output in operands]) for n in operands]
        self.root_sets = root_sets * passes.bpes
        for n, root_set in enumerate(root_sets):
            if root_set.fixed:
                continue
            start = passes.line(root_set, n, partial(passes.exponent, pair=(0, n)))
            slope = passes.line(root_set, n, partial(passes.increase, input_=n))
            lines = [self._exponent(f"start{n}", start), self._exponent(f"slope{n}", slope)]
            for index in range(n, len(self.root_sets), passes.banks):
                self._table(
                    index, lines, self.add(f"exponent{index}", PhaseAccumulator(root_set.order))
                )

    def _exponent(self, name: str, line: ExponentLine) -> PassExponent:
        return self.add(name, PassExponent(self._passes, line, self._depths))

    def _table(
        self, index: int, lines: list[PassExponent], outputs: PhaseAccumulator | None
    ) -> None:
        table = CoefficientMemory(self.root_sets[index], self._passes.fraction, depths=self._depths)
        self.add(f"roots{index}", table)
        self._tables.append((index, table, lines, outputs))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        m.d.comb += [
            p.issue.eq(self.issue) for p in self.parts.values() if isinstance(p, PassExponent)
        ]
        issue = delay(m, self.issue, self._to_exponent)
        for index, table, lines, outputs in self._tables:
            exponent = lines[0].value
            if outputs:
                mine = issue.valid & (issue.bpe == index // self._passes.banks)
                m.d.comb += [
                    outputs.step.eq(1),
                    outputs.restart.eq(mine),
                    outputs.start.eq(exponent),
                ]
                m.d.comb += outputs.slope.eq(enabled_register(m, lines[1].value, mine))
                exponent = outputs.value
            m.d.comb += table.exponent.eq(delay(m, exponent, self._lookup - table.latency))
            m.d.comb += self.w[index].eq(table.w)
        return m
