"""Coefficients for many rotators, from one memory for each distinct twiddle."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from amaranth import Module, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.base.registers import delay_valid
from parafft.hdl.fabric.fan_out import FAN_OUT, fan_out
from parafft.hdl.ir.operations import Twiddle
from parafft.hdl.ir.pipelining import DEEP, Pipelining

from .rotators import coefficient_shape
from .sized_generator import SizedTwiddleGenerator
from .twiddle_generator import TwiddleGenerator, TwiddleTables, is_listed


class CoefficientBus(Part):
    """For each `step`, `latency` cycles later, `w[n]` is the next value of `twiddles[n]`."""

    def __init__(
        self, twiddles: Sequence[Twiddle], fraction: int, *, depths: Pipelining = DEEP
    ) -> None:
        self._routing, self._relay = depths.spare, depths.relay
        shapes = (coefficient_shape(twiddle.root_set, fraction) for twiddle in twiddles)
        size = size_port(max(twiddle.doublings for twiddle in twiddles))
        super().__init__({"step": In(1), "w": [Out(shape) for shape in shapes], **size})
        users: dict[Twiddle, list[Signal]] = {}
        for twiddle, w in zip(twiddles, self.w, strict=True):
            if not twiddle.root_set.fixed:
                users.setdefault(twiddle, []).append(w)
        #: For each distinct twiddle: the part that gives it, that part's port, and the rotators'.
        self._routes: list[tuple[Part, Signal, list[Signal]]] = []
        for n, (_, alike) in enumerate(groupby(sorted(users, key=_schedule), _schedule)):
            group = list(alike)
            if len(group) > FAN_OUT and all(is_listed(t, depths) for t in group) and not size:
                tables = self.add(f"tables{n}", TwiddleTables(group, fraction, depths=depths))
                self._routes += [
                    (tables, w, users[t]) for t, w in zip(group, tables.w, strict=True)
                ]
                continue
            for twiddle in group:
                kind = SizedTwiddleGenerator if twiddle.doublings else TwiddleGenerator
                memory = kind(twiddle, fraction, depths=depths)
                self.add(f"memory{len(self._routes)}", memory)
                self._routes.append((memory, memory.w, users[twiddle]))
        self._to_rotators: dict[Part, int] = defaultdict(int)
        for source, w, ports in self._routes:
            cycles = self._cycles(source, w, ports)
            self._to_rotators[source] = max(self._to_rotators[source], cycles)
        self.latency = max(self._to_rotators.values(), default=0)

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        for source, cycles in self._to_rotators.items():
            m.d.comb += source.step.eq(delay_valid(m, self.step, self.latency - cycles))
        for source, w, ports in self._routes:
            cycles = self._to_rotators[source] - source.latency
            copies = fan_out(m, w, -(-len(ports) // FAN_OUT), cycles)
            m.d.comb += [port.eq(copies[n % len(copies)]) for n, port in enumerate(ports)]
        return m

    def _cycles(self, source: Part, w: Signal, ports: list[Signal]) -> int:
        """From a step to the rotators: a register behind the ROM, and one for each few of many."""
        # A trivial rotator takes a few bits, and has a register for them itself.
        whole = isinstance(w, data.View)
        return source.latency + whole * self._routing + self._relay * (len(ports) > FAN_OUT)


def _schedule(twiddle: Twiddle) -> tuple[int, int]:
    return twiddle.period, twiddle.hold
