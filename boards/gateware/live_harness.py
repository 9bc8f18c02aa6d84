"""Everything that runs on the core's clock, on a board with a source."""

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    EnableInserter,
    Fragment,
    Module,
    Mux,
    Signal,
)
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from parafft.boards.link.protocol import NUMBER_BYTES
from parafft.boards.link.selftest import NoisePattern, SelfTest
from parafft.generators.core.core import Core
from parafft.generators.sources.hardware import feeder_of, receiver_of
from parafft.generators.sources.plan import SourcePlan
from parafft.generators.spec.description import ports_of

from .handshake import END, Handshake
from .harness import BaseHarness
from .noise import Noise
from .result_buffer import ResultBuffer


class LiveHarness(BaseHarness):
    """Feeds `core` with the `test`'s noise or from its `source`, and never stalls its output.

        pins → Receiver → Feeder ─┬→ Core ─┬→ Feeder → ResultBuffer → control
                           Noise ─┘        └→ Checksum

    Ports
    -----
    control
        As `Harness` has it, with a result's `number` in place of `samples`.
    listening
        High while the source is out of reset, which is from the request for results on.
    adc_clk, pdm_data, …
        The source's pins, whose members are also in `pins`.
    """

    def __init__(self, core: Core, test: SelfTest, source: SourcePlan) -> None:
        self._receiver, self._feeder = receiver_of(source), feeder_of(source, core.plan)
        self._buffer = ResultBuffer(ports_of(core.spec), core.plan.target, core.pace)
        self.pins = self._receiver.pins
        streams = {
            "number": In(8 * NUMBER_BYTES),
            "number_turn": Out(END),
            "bins": In(self._buffer.beat.shape()),
            "bins_turn": Out(END),
        }
        super().__init__(core, test, streams, {**self.pins, "listening": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        testing, streaming = self._run(m)
        m.submodules.source = self._listen(streaming)
        self._feed(m, testing)
        self._drain(m)
        return m

    def _listen(self, streaming: Signal) -> Module:
        """The source has the core's clock and a reset of its own, which lasts through a test."""
        m = Module()
        m.domains.source = domain = ClockDomain("source", local=True)
        idle = Signal(init=1, reset_less=True)
        m.d.sync += idle.eq(~streaming)
        m.d.comb += [domain.clk.eq(ClockSignal()), domain.rst.eq(idle), self.listening.eq(~idle)]
        receiver, feeder, target = self._receiver, self._feeder, self._core.fresh_target()
        target.sprams_taken = self._core.cost.sprams
        for name, part in {"receiver": receiver, "feeder": feeder, "buffer": self._buffer}.items():
            m.submodules[name] = Fragment.get(DomainRenamer("source")(part), target)
        for name, member in self.pins.items():
            outer, inner = getattr(self, name), getattr(receiver, name)
            m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        m.d.comb += [
            feeder.valid.eq(receiver.valid),
            feeder.samples.eq(receiver.samples),
            feeder.lost.eq(receiver.lost),
        ]
        return m

    def _feed(self, m: Module, testing: Signal) -> None:
        i, samples = self._core.i, self._feeder.to_core
        noise = Noise(NoisePattern(self._core.plan.ports.i, self._test.bits))
        m.submodules.noise = EnableInserter(i.ready)(noise)
        beat = Signal.like(i.payload, reset_less=True)
        m.d.comb += [i.payload.eq(beat), samples.ready.eq(i.ready)]
        with m.If(i.ready):
            m.d.sync += beat.eq(Mux(testing, noise.beat, samples.payload))
            m.d.sync += i.valid.eq(testing | samples.valid)

    def _drain(self, m: Module) -> None:
        o, feeder, buffer, control = self._core.o, self._feeder, self._buffer, self.control
        beat = Signal.like(o.payload, reset_less=True)
        fresh = Signal()
        m.d.sync += [beat.eq(o.payload), fresh.eq(o.valid)]
        self._check(m, fresh, beat)
        m.d.comb += [
            o.ready.eq(1),
            feeder.from_core.valid.eq(fresh),
            feeder.from_core.payload.eq(beat),
            feeder.o.ready.eq(1),
            buffer.i.valid.eq(feeder.o.valid),
            buffer.i.payload.eq(feeder.o.payload),
            control.number.eq(buffer.number),
            control.bins.eq(buffer.beat),
        ]
        for name, end in {"number_turn": buffer.number_turn, "bins_turn": buffer.beat_turn}.items():
            turn = self._handshake(m, name, Handshake(writer="sync", reader="link"))
            connect(m, end, turn.writer)
            connect(m, flipped(getattr(control, name)), turn.reader)
