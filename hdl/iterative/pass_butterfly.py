"""The one butterfly of an iterative processor, which does the work of every stage."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from parafft.hdl.arith.rescaler import Rescaler
from parafft.hdl.arith.small_dft import SmallDft
from parafft.hdl.base.part import Part, like, wired
from parafft.hdl.base.registers import cleared, delay, enabled_register, mux
from parafft.hdl.base.sample import samples
from parafft.hdl.butterfly.bpe import Bpe
from parafft.hdl.butterfly.butterfly import BpeButterfly
from parafft.hdl.fabric.fan_out import replicated
from parafft.hdl.ir.operations import Operation, Round, Rounding, Stage, digit_reversal
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining
from parafft.hdl.ir.roots import RootSet
from parafft.hdl.twiddle.twiddles import Twiddles

from .depths import LoopDepths
from .pass_coefficients import issue_layout


class PassButterfly(Part):
    """`y` is the butterfly of `x` in the pass that `issue` names, `latency` cycles later.

    `issue` comes `lead` cycles before `x`. The coefficients `w` come `to_coefficients` after `x`.
    """

    lead = 1
    latency: int
    to_coefficients: int

    def __init__(self, passes: Passes, multipliers: list[Signal]) -> None:
        self._passes, self._multipliers = passes, multipliers
        operands, w = samples(passes.width, passes.banks), like(In, multipliers)
        issue = In(issue_layout(passes))
        super().__init__({"issue": issue, "x": In(operands), "w": w, "y": Out(operands)})

    def module(self) -> Module:
        m = super().module()
        m.d.comb += wired(self._multipliers, self.w)
        return m


def pass_butterfly(
    passes: Passes, root_sets: Sequence[RootSet], depths: LoopDepths
) -> PassButterfly:
    """The butterfly of these passes, with a multiplier for each set."""
    if not passes.bpes:
        return FactoredPass(passes, root_sets, depths)
    return (SharedBpes if passes.take_turns else ParallelBpes)(passes, root_sets, depths.common)


class FactoredPass(PassButterfly):
    """One set of twiddle multipliers, and a kernel for each radix."""

    def __init__(self, passes: Passes, root_sets: Sequence[RootSet], depths: LoopDepths) -> None:
        rotate = passes.stages[0].before or passes.stages[0].after
        assert rotate
        twiddles = Twiddles(
            root_sets, rotate.width, rotate.fraction, rotate.rounding, depths=depths.twiddles
        )
        self._twiddles = self.add("twiddles", twiddles)
        kernels: dict[tuple[Operation, ...], SmallDft] = {}
        # For each pass and operand: the kernel, which of its outputs, and the bits to drop.
        sources = []
        for s, stage in enumerate(passes.stages):
            operations, drop = _kernel(stage)
            if operations not in kernels:
                kernel = SmallDft(operations, stage.radix, depths=depths.common)
                kernels[operations] = self.add(f"kernel{s}", kernel)
            order = digit_reversal(stage.digits).tolist()
            outputs = [order.index(passes.frequency(s, n)) for n in range(stage.radix)]
            sources.append([((kernels[operations], output), drop) for output in outputs])
        self._kernels, self._outputs = list(kernels.values()), []
        for n in range(passes.banks):
            used = [row[n] for row in sources if n < len(row)]
            wanted = [row[n] if n < len(row) else used[0] for row in sources]
            taps = list(dict.fromkeys(tap for tap, _ in used))
            widths = [len(kernel.y[0].re) for kernel, _ in taps]
            choices = [(taps.index(tap), drop) for tap, drop in wanted]
            rescaler = Rescaler(widths, choices, passes.width, depths=depths.rescalers)
            self._outputs.append((taps, self.add(f"rescaler{n}", rescaler)))
        self._dft = max(kernel.latency for kernel in self._kernels)
        self._rounding = max(rescaler.latency for _, rescaler in self._outputs)
        self.latency = twiddles.latency + self._dft + self._rounding
        self.to_coefficients = passes.dif * (self._dft + self._rounding) - twiddles.lead
        super().__init__(passes, twiddles.w)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        twiddles, dif = self._twiddles, self._passes.dif
        operands, results = (self.x, twiddles.x) if dif else (twiddles.y, self.y)
        m.d.comb += self.y.eq(twiddles.y) if dif else twiddles.x.eq(self.x)
        for kernel in self._kernels:
            m.d.comb += kernel.x.eq(operands[: len(kernel.x)])
        stage = delay(m, self.issue.stage, self._dft + (0 if dif else twiddles.latency))
        for (taps, rescaler), result in zip(self._outputs, results, strict=True):
            for x, (kernel, output) in zip(rescaler.x, taps, strict=True):
                m.d.comb += x.eq(delay(m, kernel.y[output], self._dft - kernel.latency))
            m.d.comb += rescaler.stage.eq(stage)
            m.d.comb += result.eq(delay(m, rescaler.y, self._rounding - rescaler.latency))
        return m


class ParallelBpes(PassButterfly):
    """A BPE for each output."""

    def __init__(self, passes: Passes, root_sets: Sequence[RootSet], depths: Pipelining) -> None:
        rows = [root_sets[n : n + passes.banks] for n in range(0, len(root_sets), passes.banks)]
        self._bpes = self.add(
            "bpes", BpeButterfly(rows, passes.width, passes.fraction, _exact(passes), depths=depths)
        )
        self._rescalers = [
            self.add(f"rescaler{n}", _rescaler(passes, depths)) for n in range(len(rows))
        ]
        self._gating = depths.relay
        self.to_coefficients = self._gating - Bpe.lead
        self.latency = self._gating + self._bpes.latency + self._rescalers[0].latency
        super().__init__(passes, self._bpes.w)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        operands = _operands(m, self._passes, self.issue, self.x, self._gating)
        m.d.comb += [port.eq(x) for port, x in zip(self._bpes.x, operands, strict=True)]
        stage = delay(m, self.issue.stage, self._gating + self._bpes.latency)
        for rescaler, total, y in zip(self._rescalers, self._bpes.y, self.y, strict=True):
            m.d.comb += [rescaler.stage.eq(stage), rescaler.x[0].eq(total), y.eq(rescaler.y)]
        return m


class SharedBpes(PassButterfly):
    """Fewer BPEs than outputs. Each keeps a butterfly's operands, and gives an output a clock."""

    def __init__(self, passes: Passes, root_sets: Sequence[RootSet], depths: Pipelining) -> None:
        row = root_sets[: passes.banks]
        self._units = [
            (
                self.add(
                    f"bpe{n}",
                    Bpe(row, passes.width, passes.fraction, _exact(passes), depths=depths),
                ),
                self.add(f"rescaler{n}", _rescaler(passes, depths)),
            )
            for n in range(passes.bpes)
        ]
        #: The cycles before the BPEs' operand registers, and the same behind their last outputs.
        self._relay = depths.relay
        self.to_coefficients = self._relay + 1 - Bpe.lead
        self.latency = 2 * self._relay + sum(part.latency for part in self._units[0]) + passes.banks
        self.luts = 2 * passes.width * passes.banks * (passes.bpes - 1)
        super().__init__(passes, [w for bpe, _ in self._units for w in bpe.w])

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        relay = self._relay
        operands = _operands(m, self._passes, self.issue, self.x, relay)
        issue, results = delay(m, self.issue, self.lead), []
        for n, (bpe, rescaler) in enumerate(self._units):
            mine = issue.valid & (issue.bpe == n)
            enables = [replicated(m, mine) if relay else mine for _ in operands]
            for port, x, enable in zip(bpe.x, operands, enables, strict=True):
                m.d.comb += port.eq(enabled_register(m, x, enable))
            stage = enabled_register(m, issue.stage, mine)
            stage = delay(m, stage, relay + bpe.latency - rescaler.lead)
            m.d.comb += [rescaler.stage.eq(stage), rescaler.x[0].eq(bpe.y)]
            outputs = [rescaler.y]
            while len(outputs) < len(self.y):
                outputs.insert(0, delay(m, outputs[0]))
            results.append(outputs)
        whose = delay(m, issue.bpe, self.latency - 2 * relay)
        for y, options in zip(self.y, zip(*results, strict=True), strict=True):
            chosen = mux(replicated(m, whose) if relay else whose, options)
            m.d.comb += y.eq(delay(m, chosen, relay))
        return m


def _kernel(stage: Stage) -> tuple[tuple[Operation, ...], int]:
    """A stage's DFT, and the bits that its last rounding drops."""
    *operations, last = stage.divided(stage.stride).kernel
    if isinstance(last, Round):
        return tuple(operations), last.rounding.drop
    return (*operations, last), 0


def _exact(passes: Passes) -> Rounding:
    return Rounding(0, passes.width + passes.fraction + 1 + ceil_log2(passes.banks))


def _rescaler(passes: Passes, depths: Pipelining) -> Rescaler:
    choices = [(0, stage.kernel[0].rounding.drop) for stage in passes.stages]
    return Rescaler([_exact(passes).width], choices, passes.width, depths=depths)


def _operands(
    m: Module, passes: Passes, issue: data.View, x: data.View, cycles: int
) -> list[data.View]:
    """`x` after 0 or 1 `cycles`, with zeros for the operands that a smaller radix lacks."""
    unused = ([int(n >= radix) for radix in passes.radices] for n in range(len(x)))
    pairs = zip(x, (delay(m, mux(issue.stage, flags)) for flags in unused), strict=True)
    if cycles:
        return [cleared(m, word, clear) for word, clear in pairs]
    return [word.shape()(Mux(clear, 0, word)) for word, clear in pairs]
