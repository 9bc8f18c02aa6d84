"""A pipelined stage that is one BPE."""

from functools import partial

from amaranth import Cat, Module

from parafft.hdl.base.registers import delay_valid
from parafft.hdl.base.sample import sample, samples
from parafft.hdl.butterfly.bpe import Bpe
from parafft.hdl.fabric.storage import Storage
from parafft.hdl.ir.operations import Fused
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.twiddle.coefficient_bus import CoefficientBus

from .stage_sequencer import SequencedStage, StageSequencer


class BpeStage(SequencedStage):
    """Keeps each of `radix` runs of beats in a bank, and computes one output a clock from them all.

    A bank holds two runs, since the next block arrives while this one is being read.
    """

    def __init__(self, fused: Fused, lanes: int, *, depths: Pipelining = DEEP) -> None:
        span, inputs = fused.stride // lanes, range(fused.radix)
        twiddles = [fused.coefficient(n).lane(0, lanes) for n in inputs]
        root_sets = [twiddle.root_set for twiddle in twiddles]
        self._sequencer = self.add("sequencer", StageSequencer(fused.radix, span))
        bus = CoefficientBus(twiddles * lanes, fused.fraction, depths=depths.or_deep())
        self._bus = self.add("coefficients", bus)
        # Output 0 reads the last run in the cycle after it is written.
        self.lead = max(1, self._bus.latency + Bpe.lead - 2)
        bank = partial(Storage, write_lead=self.lead, read_lead=self.lead + 1)
        self._banks = [
            self.add(f"bank{n}", bank(sample(fused.width), 2 * span, lanes)) for n in inputs
        ]
        bpe = partial(Bpe, root_sets, fused.width, fused.fraction, fused.rounding, depths=depths)
        self._bpes = [self.add(f"bpe{lane}", bpe()) for lane in range(lanes)]
        self.hold = (fused.radix - 1) * span
        self.o_lead = self._banks[0].latency + self._bpes[0].latency - 1
        self.latency = self.hold + self.o_lead + 1 - self.lead
        super().__init__(samples(fused.width, lanes), samples(fused.rounding.width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        sequencer, bus = self._sequencer, self._bus
        taken, given = sequencer.taken.digits, sequencer.given.digits
        wait = self._banks[0].latency - Bpe.lead - bus.latency
        m.d.comb += bus.step.eq(delay_valid(m, sequencer.give, wait))
        for run, bank in enumerate(self._banks):
            m.d.comb += [
                bank.write_enable.eq(self.i_valid & (taken[1] == run)),
                bank.write_address.eq(Cat(taken[0], taken[2])),
                bank.write_data.eq(self.i),
                bank.read_address.eq(Cat(given[0], given[2])),
            ]
        coefficients = iter(bus.w)
        for lane, bpe in enumerate(self._bpes):
            for x, w, bank in zip(bpe.x, bpe.w, self._banks, strict=True):
                m.d.comb += [x.eq(bank.read_data[lane]), w.eq(next(coefficients))]
            m.d.comb += self.o[lane].eq(bpe.y)
        return m
