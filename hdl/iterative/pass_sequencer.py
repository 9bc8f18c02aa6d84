"""When an iterative processor reads."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import mux
from parafft.hdl.ir.passes import Passes


class PassSequencer(Part):
    """Starts a traversal of the read address generator when the write generator has ended one.

    `traversal` and `last` come from the read generator. After the passes come `rounds` traversals
    that unload the frame, a beat for each cycle that has `o_credit`. BPEs that take turns each get
    a butterfly in every `r` cycles; `bpe` says whose turn it is.
    """

    luts = 16
    #: `unload` enables most of the read generator, so the credit's long route ends a cycle earlier.
    to_credit = 1

    def __init__(self, passes: Passes, rounds: int) -> None:
        self._passes, self._traversals = passes, len(passes.stages) + rounds
        inputs = {
            "written": In(1),
            "o_credit": In(1),
            "traversal": In(range(self._traversals)),
            "last": In(1),
        }
        outputs = {"compute": Out(1), "unload": Out(1), "bpe": Out(range(passes.banks))}
        super().__init__({**inputs, **outputs, "finished": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        passes = self._passes
        computing = Signal()
        unloading = Signal()
        turn = take_turns(m, passes, computing, self.traversal, self.bpe)
        m.d.comb += [
            self.compute.eq(computing & turn),
            self.finished.eq(self.unload & self.last & (self.traversal == self._traversals - 1)),
        ]
        computed = self.traversal >= len(passes.stages)
        m.d.sync += computing.eq(Mux(self.written, ~computed, computing & ~(turn & self.last)))
        goes_on = Mux(self.written, computed, unloading & ~self.finished)
        m.d.sync += [unloading.eq(goes_on), self.unload.eq(goes_on & self.o_credit)]
        return m


def take_turns(m: Module, passes: Passes, computing: Value, stage: Value, bpe: Value) -> Value:
    """Count through the BPEs in `bpe`. Return whether that one exists, and so takes a butterfly."""
    turn = Signal(init=1)
    if passes.take_turns:
        again = ~computing | (bpe == mux(stage, [radix - 1 for radix in passes.radices]))
        m.d.sync += bpe.eq(Mux(again, 0, bpe + 1))
        m.d.sync += turn.eq(again | (bpe < passes.bpes - 1))
    return turn
