"""Processors and a combination, wired by hand, are the core."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from parafft import Core, Spec, transform
from parafft.parts import Combination, Processor
from parafft.sim.run import metrics
from tests.support.cores import noise, spec_of

FRAMES, MISFRAMED = 4, 2
DEFAULT = [
    "size=16 processors=2x2 direction=runtime",
    "size=6 processors=2 order=centered direction=inverse shift=1",
    "size=12 processors=3 engine=iterative direction=runtime",
    "size=4 engine=iterative order=centered",
    "size=3 processors=3",
]
SLOW = [
    "size=8",
    "size=32 processors=2 order=native decimation=dit",
    "size=128 processors=2 order=native direction=runtime",
    "size=18 processors=3 butterfly=bpe direction=runtime order=centered",
    "size=16 processors=2x2 engine=iterative lanes=2 order=native direction=inverse",
    "size=15 processors=3 engine=iterative order=centered decimation=dit",
    "size=8 processors=2 engine=iterative butterfly=bpe bpes=1 lanes=2 split",
]
#: Between these parts, a sample has more bits than a float.
EXTREME = "size=64 processors=2 width=32 out_width=48 internal_width=56 twiddle_width=52"


def stimulus(spec):
    inverse = np.array([0, 1, 1, 0], bool) if spec.direction == "runtime" else None
    return noise(spec, FRAMES), inverse


def modelled(spec, frames, inverse):
    processor, combination = Processor(spec), Combination(spec)
    count = len(combination.i)
    partials = [processor.model(frames[:, j::count], inverse) for j in range(count)]
    return partials, combination.model(partials, inverse)


class Bench:
    """The first two frames come at full rate. Then each input pauses, and the output stalls."""

    def __init__(self, spec, frames, inverse):
        m = Module()
        m.submodules.combination = self.combination = Combination(spec)
        self.processors = [Processor(spec) for _ in self.combination.i]
        #: For each stream, the cycle and the payload of each beat.
        self.taken, self.linked, self.given = [], [[] for _ in self.processors], []
        self._beats = spec.size // spec.lanes
        for processor, i in zip(self.processors, self.combination.i, strict=True):
            m.submodules += processor
            wiring.connect(m, processor.o, i)
        simulator = Simulator(m)
        simulator.add_clock(1e-6)
        for j in range(len(self.processors)):
            share = frames[:, j :: len(self.processors)]
            simulator.add_testbench(partial(self._send, j, share, inverse), background=True)
        simulator.add_testbench(self._watch)
        simulator.run()

    async def _send(self, j, frames, inverse, ctx):
        i, rng = self.processors[j].i, np.random.default_rng(j)
        for (frame, n), x in np.ndenumerate(frames):
            while frame >= 2 and rng.random() < 0.4:
                await ctx.tick()
            lost = frame == MISFRAMED and j == len(self.processors) - 1
            beat = {"samples": [{"re": int(x.real), "im": int(x.imag)}]}
            beat["last"] = n == frames.shape[1] - 1 and not lost
            if inverse is not None:  # It counts on the first beat only.
                beat["inverse"] = int(inverse[frame] ^ (n > 0))
            ctx.set(i.payload, beat)
            ctx.set(i.valid, 1)
            await ctx.tick().until(i.ready)
            ctx.set(i.valid, 0)

    async def _watch(self, ctx):
        o, rng = self.combination.o, np.random.default_rng(99)
        streams = [self.processors[0].i, *(each.o for each in self.processors), o]
        seen = [self.taken, *self.linked, self.given]
        ports = [port for each in streams for port in (each.valid & each.ready, each.payload)]
        for cycle in range(5000):
            ctx.set(o.ready, len(self.given) < 2 * self._beats or rng.random() < 0.3)
            _, _, *values = await ctx.tick().sample(*ports)
            for beats, moved, payload in zip(seen, values[::2], values[1::2], strict=True):
                beats += [(cycle, payload)] * moved
            if len(self.given) == FRAMES * self._beats:
                return


@pytest.mark.parametrize(
    "options", [*DEFAULT, *(pytest.param(each, marks=pytest.mark.slow) for each in SLOW)]
)
def test_wired_by_hand_they_give_the_bins_of_the_core(options):
    spec = spec_of(f"{options} width=6")
    frames, inverse = stimulus(spec)
    bench, expected = Bench(spec, frames, inverse), transform(spec, frames, inverse)
    bins = [complex(x.re, x.im) for _, beat in bench.given for x in beat.samples]
    np.testing.assert_array_equal(np.reshape(bins, (FRAMES, -1)), expected.bins)
    ends = [beat for _, beat in bench.given if beat.last]
    assert [beat.overflow for beat in ends] == expected.overflow.tolist()
    assert [beat.misframed for beat in ends] == [n == MISFRAMED for n in range(FRAMES)]

    for beats, parts in zip(bench.linked, modelled(spec, frames, inverse)[0], strict=True):
        linked = [[beat.samples[0].re, beat.samples[0].im] for _, beat in beats]
        assert linked == parts.reshape(-1, 2).tolist()
    (taken, _), (linked, _), (given, _) = bench.taken[0], bench.linked[0][0], bench.given[0]
    processor, second = bench.processors[0], bench.taken[len(bench.taken) // FRAMES][0]
    assert (linked - taken, given - linked) == (processor.latency, bench.combination.latency)
    assert second - taken == processor.interval


@pytest.mark.parametrize("options", [*DEFAULT, *SLOW, EXTREME, "size=1024 processors=4x2"])
def test_their_models_are_the_cores(options):
    spec = spec_of(options)
    frames, inverse = stimulus(spec)
    (_, spectra), expected = modelled(spec, frames, inverse), transform(spec, frames, inverse)
    np.testing.assert_array_equal(spectra.bins, expected.bins)
    np.testing.assert_array_equal(spectra.overflow, expected.overflow)
    error = spectra.bins - metrics.reference(spec, frames, inverse)
    assert abs(error[~spectra.overflow]).max(initial=0) < 2


def test_an_iterative_processor_gives_the_dft_of_its_samples():
    spec = Spec(size=128, processors=2, lanes=2, engine="iterative", internal_width=18)
    frames = noise(spec, FRAMES)[:, ::2]
    # 16 bits grow by 6 over 64 points and by 1 in a rotation, so 5 must go to fit 18.
    bins = Processor(spec).model(frames) @ [1, 1j]
    assert abs(bins - np.fft.fft(frames) / 2**5).max() < 2


def test_they_resolve_a_spec_as_the_core_does():
    spec = Spec(size=16, processors=2, order="native")
    core, combination = Core(spec), Combination(spec)
    assert core.spec == combination.spec == Processor(spec).spec == Processor(core.spec).spec
    np.testing.assert_array_equal(combination.bins, core.bins)
    assert combination.signature.members["o"] == core.signature.members["o"]


@pytest.mark.parametrize("kind", [Processor, Combination])
def test_an_option_that_comes_later_is_refused_by_name(kind):
    @dataclass(frozen=True, kw_only=True)
    class Later(Spec):
        new_option: int = 0

    spec = Later(size=8)
    object.__setattr__(spec, "new_option", 3)
    with pytest.raises(ValueError, match="cannot carry --new-option"):
        kind(spec)
