"""A core inside your own Amaranth design: a detector of each frame's strongest bin.

The design runs in Amaranth's simulator, and the core's model says what it should find.
"""

import sys

import numpy as np
from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from parafft import Core, Spec, transform

SPEC = Spec(size=64, width=12)
TONES = [5, 41, 0, 63]


class PeakDetector(wiring.Component):
    """Takes one sample a beat on `i`, and gives the bin with the largest |re| + |im| on `o`."""

    def __init__(self, spec):
        self.fft = Core(spec)
        samples, bins = self.fft.i.payload.shape(), range(spec.size)
        super().__init__({"i": In(stream.Signature(samples)), "o": Out(stream.Signature(bins))})

    def elaborate(self, platform):
        m = Module()
        m.submodules.fft = fft = self.fft
        wiring.connect(m, wiring.flipped(self.i), fft.i)

        sample, last = fft.o.payload.samples[0], fft.o.payload.last
        level = abs(sample.re) + abs(sample.im)
        index, strongest = Signal.like(self.o.payload), Signal(level.shape())

        # The core stalls until the last frame's answer has been taken.
        m.d.comb += fft.o.ready.eq(~self.o.valid)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(fft.o.valid & fft.o.ready):
            m.d.sync += [index.eq(Mux(last, 0, index + 1)), self.o.valid.eq(last)]
            with m.If((index == 0) | (level > strongest)):
                m.d.sync += [strongest.eq(level), self.o.payload.eq(index)]
        return m


def detect(frames):
    design, peaks = PeakDetector(SPEC), []

    async def send(ctx):
        ctx.set(design.i.valid, 1)
        for (_, n), x in np.ndenumerate(frames):
            sample = {"re": int(x.real), "im": int(x.imag)}
            ctx.set(design.i.payload, {"samples": [sample], "last": n == SPEC.size - 1})
            await ctx.tick().until(design.i.ready)
        ctx.set(design.i.valid, 0)

    async def receive(ctx):
        ctx.set(design.o.ready, 1)
        for _ in frames:
            peaks.extend(await ctx.tick().sample(design.o.payload).until(design.o.valid))

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()
    return peaks


def main():
    tones = np.exp(2j * np.pi * np.outer(TONES, np.arange(SPEC.size)) / SPEC.size)
    noise = np.random.default_rng(1).uniform(-1, 1, (len(TONES), 2 * SPEC.size)).view(complex)
    frames = (700 * tones + 1000 * noise).round()

    bins = transform(SPEC, frames).bins
    expected = (abs(bins.real) + abs(bins.imag)).argmax(axis=1).tolist()
    found = detect(frames)
    print(f"Tones in bins {TONES}. The model finds {expected}, and the design {found}.")
    return 0 if found == expected else 1


if __name__ == "__main__":
    sys.exit(main())
