"""The passes of the serial engine."""

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, mux
from parafft.hdl.frame.scaling import Lifting
from parafft.hdl.ir.passes import Passes
from parafft.hdl.ir.pipelining import Pipelining

from .addresses import write_layout
from .butterfly import SerialDif, SerialDit, Times
from .rhythm import Rhythm, Taps
from .sequencer import SerialSequencer


class SerialProcessor(Part):
    """Transforms the frame in a memory, in place, with one butterfly in every four slots.

        sequencer ─► address ─► (memory) ─► word ─► butterfly ─► write ─► (memory)

    Parameters
    ----------
    passes
        The arithmetic.
    to_word
        The cycles from `address` to `word`.
    pace
        The cycles of a slot: 1, or 2 for a memory with a single port.
    lifting, to_lift
        With block scaling: how far each pass may shift its operands left, and the cycles from
        `start` or `drained` until the input `lift` says how far it does.

    Ports
    -----
    start, done
        Pulses before the first pass and after the last.
    address, word, write
        The memory's ports.
    stage, drained
        See `SerialSequencer`.

    Attributes
    ----------
    cycles
        From `start` to `done`, at the largest size.
    """

    def __init__(
        self,
        passes: Passes,
        to_word: int,
        pace: int,
        depths: Pipelining,
        lifting: Lifting | None = None,
        to_lift: int = 0,
    ) -> None:
        self._pace, self._most_lift = pace, max(lifting.lifts) if lifting else 0
        self._lifting = depths.logic if lifting else 0
        kind = SerialDif if passes.dif else SerialDit
        butterfly = kind(passes, to_word + self._lifting, pace, depths)
        sequencer = SerialSequencer(
            passes,
            pace,
            to_exponent=butterfly.to_exponent,
            to_written=max(butterfly.writes) + 2 * pace,
            pause=to_lift - to_word - 1,
        )
        self._sequencer = self.add("sequencer", sequencer)
        self._butterfly = self.add("butterfly", butterfly)
        self.cycles = len(passes.stages) * sequencer.pass_cycles + 1
        self.luts = 10 + 2 * len(passes.stages) + self._most_lift * passes.width
        memory = {"address": Out(range(2 * passes.points)), "word": In(signed(passes.width))}
        memory["write"] = Out(write_layout(passes.points, passes.width))
        progress = {name: Out(getattr(sequencer, name).shape()) for name in _PROGRESS}
        lift = {"lift": In(range(self._most_lift + 1))} if lifting else {}
        super().__init__({"start": In(1), **progress, **memory, **lift})

    def elaborate(self, platform: object) -> Module:
        m, sequencer, butterfly = self.module(), self._sequencer, self._butterfly
        rhythm, x = Rhythm(sequencer.phase, self._pace), self.word
        if self._most_lift:
            x = mux(self.lift, [x.shift_left(n)[: len(x)] for n in range(self._most_lift + 1)])
        positions = Taps(m, rhythm, sequencer.position)
        valids = Taps(m, rhythm, sequencer.valid, valid=True)
        writes = (
            rhythm.both_parts(time) & valids.at(time, time + 2 * self._pace)
            for time in butterfly.writes
        )
        m.d.comb += [getattr(self, name).eq(getattr(sequencer, name)) for name in _PROGRESS]
        m.d.comb += [
            sequencer.start.eq(self.start),
            butterfly.phase.eq(sequencer.phase),
            butterfly.stage.eq(sequencer.stage),
            butterfly.exponent.eq(sequencer.exponent),
            butterfly.x.eq(delay(m, x, self._lifting)),
            self.address.eq(self._address(rhythm, positions, butterfly.reads)),
            self.write.address.eq(self._address(rhythm, positions, butterfly.writes)),
            self.write.enable.eq(Cat(writes).any()),
            self.write.word.eq(butterfly.y),
        ]
        return m

    def _address(self, rhythm: Rhythm, positions: Taps, times: Times) -> Value:
        """The address of each of a butterfly's four parts, at its time."""
        to_imaginary = 2 * self._pace
        lower, upper = (positions.at(time, time + to_imaginary) for time in times)
        position = Mux(rhythm.both_parts(times.upper), upper, lower & ~self._sequencer.along)
        return Cat(rhythm.at(*(time + to_imaginary for time in times)), position)


#: The outputs that are the sequencer's own.
_PROGRESS = ("stage", "drained", "done")
