"""A stage of any prime radix, with delay lines before and behind its butterfly."""

from dataclasses import replace

from amaranth import Module

from parafft.hdl.arith.small_dft import SmallDft
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.base.sample import samples
from parafft.hdl.fabric.delay_line import DelayLine
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.ir.operations import Dft
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .stage_sequencer import SequencedStage, StageSequencer


class DelayCommutator(SequencedStage):
    """For `radix` runs of beats, gives the DFT across them, output after output."""

    lead = DelayLine.lead

    def __init__(self, dft: Dft, lanes: int, *, depths: Pipelining = DEEP) -> None:
        span, width, others = dft.stride // lanes, dft.rounding.width, range(1, dft.radix)
        self._sequencer = self.add("sequencer", StageSequencer(dft.radix, span))
        self._early = [
            self.add(f"early{n}", DelayLine(dft.width, lanes, span, relay=depths.relay))
            for n in others
        ]
        self._kernels = [
            self.add(f"kernel{lane}", SmallDft([replace(dft, stride=1)], dft.radix, depths=depths))
            for lane in range(lanes)
        ]
        self._late = [
            self.add(f"late{n}", DelayLine(width, lanes, span, relay=depths.relay)) for n in others
        ]
        self.hold = len(others) * span
        self.latency = self.hold + self._kernels[0].latency + 1
        self.o_lead = self.lead + self._kernels[0].latency
        self.luts = 2 * width * lanes * -(-2 * len(others) // 3)
        super().__init__(samples(dft.width, lanes), samples(width, lanes))

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        sequencer, kernels = self._sequencer, self._kernels
        inputs = [self.i]
        for line in self._early:
            m.d.comb += [line.i_valid.eq(self.i_valid), line.i.eq(inputs[0])]
            inputs.insert(0, line.o)
        # Each further output enters its line during run 0, and is pushed out during its own run.
        run = sequencer.given.digits[1]
        for n, line in enumerate(self._late, 1):
            advance = sequencer.give & ((run == 0) | (run == n))
            m.d.comb += line.i_valid.eq(delay_valid(m, advance, kernels[0].latency))
            m.d.comb += [line.i[lane].eq(kernel.y[n]) for lane, kernel in enumerate(kernels)]
        runs = fan_out(m, run, len(kernels), self.lead + kernels[0].latency)
        for lane, kernel in enumerate(kernels):
            m.d.comb += [x.eq(beat[lane]) for x, beat in zip(kernel.x, inputs, strict=True)]
            outputs = [kernel.y[0], *(line.o[lane] for line in self._late)]
            m.d.comb += self.o[lane].eq(delay(m, mux(runs[lane], outputs)))
        return m
