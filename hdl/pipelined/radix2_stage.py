"""What the two stages of radix 2 share."""

from amaranth import Module, Value

from parafft.hdl.base.sample import samples
from parafft.hdl.fabric.fan_out import FAN_OUT, fan_out
from parafft.hdl.ir.operations import Dft
from parafft.hdl.ir.pipelining import Pipelining

from .stage_sequencer import SequencedStage, StageSequencer


class Radix2Stage(SequencedStage):
    """For runs `a` and `b` of a span of beats, gives their sum and then their difference.

    Its controls have `lead` cycles to reach every lane, and `extra` ones where they need more.
    It can be `open`.
    """

    def __init__(self, dft: Dft, lanes: int, depths: Pipelining, extra: int = 0) -> None:
        assert dft.radix == 2
        self.hold = dft.stride // lanes
        self._sequencer = self.add("sequencer", StageSequencer(2, self.hold))
        # In a wide core the twiddles behind it need one more cycle too.
        extra = max(extra, depths.routing * (lanes > FAN_OUT))
        self._depths, self._to_valid = depths, depths.relay
        self.lead = depths.routing + depths.ram + extra
        self.o_lead = self.lead + depths.closing - self._to_valid
        self.latency = self.hold + depths.closing
        super().__init__(samples(dft.width, lanes), samples(dft.rounding.width, lanes))

    def _copies(self, m: Module, control: Value, each: int = 1, early: int = 0) -> list[Value]:
        """So many for each lane, in the cycle of the data or `early` cycles before."""
        return fan_out(m, control, each * len(self.i), self.lead - early, relay=self._depths.relay)
