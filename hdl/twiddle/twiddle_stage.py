"""The twiddle multiplications of a stream."""

from dataclasses import replace

from amaranth import Module

from parafft.hdl.base.block import Block
from parafft.hdl.base.registers import delay
from parafft.hdl.fabric.fan_out import FAN_OUT
from parafft.hdl.ir.operations import Rotate
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .coefficient_bus import CoefficientBus
from .twiddles import Twiddles


class TwiddleStage(Block):
    """Does a `Rotate` on each lane, with the cheapest rotator for what that lane meets.

    It can be `open`.
    """

    def __init__(self, rotate: Rotate, lanes: int, *, depths: Pipelining = DEEP) -> None:
        seen = [rotate.twiddle.lane(lane, lanes) for lane in range(lanes)]
        self._bus = self.add("coefficients", CoefficientBus(seen, rotate.fraction, depths=depths))
        root_sets = [twiddle.root_set for twiddle in seen]
        if depths.routing > depths.spare and len(set(seen)) == lanes:
            # No lane shares a coefficient's sums, so their register can be the one behind its ROM.
            depths = replace(depths, to_coefficient_adders=depths.routing)
        twiddles = Twiddles(
            root_sets,
            rotate.width,
            rotate.fraction,
            rotate.rounding,
            products=rotate.products,
            depths=depths,
        )
        self._twiddles = self.add("lanes", twiddles)
        # Multipliers lie where the DSPs are, and many lanes stretch across the device between any
        # two stages. Such a way, there and back, takes a cycle with no arithmetic in it.
        far = lanes > (1 if any(root_set.general for root_set in root_sets) else FAN_OUT)
        self._routing = depths.spare if far else 0
        self.lead = self._bus.latency + twiddles.lead - self._routing
        self.latency = twiddles.latency + 2 * self._routing
        super().__init__(twiddles.x.shape(), twiddles.y.shape())

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        bus, twiddles = self._bus, self._twiddles
        m.d.comb += [bus.step.eq(self.i_valid), twiddles.x.eq(delay(m, self.i, self._routing))]
        m.d.comb += self.o.eq(delay(m, twiddles.y, self._routing))
        m.d.comb += [port.eq(w) for port, w in zip(twiddles.w, bus.w, strict=True)]
        return m
