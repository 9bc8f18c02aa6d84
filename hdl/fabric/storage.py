"""The memories of all lanes, behind one set of addresses."""

from functools import partial

from amaranth import Module, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import data

from parafft.hdl.base.part import Part
from parafft.hdl.vendor import Target, as_target

from .adaptive import Adaptive, footprint
from .fan_out import fan_out
from .memory import Ram, ram_ports


class Storage(Adaptive):
    """A `Ram` for each lane, or one for all where the lanes can share block RAMs.

    `write_enable` and `write_address` come `write_lead` cycles before `write_data`, and
    `read_data` follows `read_address` by `read_lead` and the RAM's `latency`. The addresses fan
    out in those leads, to a register for each lane unless `relay` is 0.
    """

    def __init__(
        self,
        shape: ShapeLike,
        depth: int,
        lanes: int,
        *,
        write_lead: int,
        read_lead: int,
        latency: int = Ram.latency,
        lean: bool = False,
        relay: int = 1,
    ) -> None:
        self._relay = relay
        self._rams = [
            self.add(f"lane{lane}", Ram(shape, depth, latency=latency, lean=lean))
            for lane in range(lanes)
        ]
        self.depth, self.write_lead, self.read_lead = depth, write_lead, read_lead
        self.latency = read_lead + self._rams[0].latency
        beat = data.ArrayLayout(shape, lanes)
        super().__init__(ram_ports(beat, depth))

    def parts_for(self, target: Target) -> dict[str, Part]:
        if len(self._rams) == 1 or not target.joins_lanes:
            return self.parts
        one, width = self._rams[0], len(Value.cast(self.read_data))
        joined: dict[str, Part] = {
            "lanes": Ram(width, self.depth, latency=one.latency, lean=one.lean)
        }
        return min(self.parts, joined, key=lambda form: footprint(form, target)[0])

    def elaborate(self, platform: object) -> Module:
        m, rams = Module(), self.parts_for(as_target(platform))
        for name, ram in rams.items():
            m.submodules[name] = ram
        copies = partial(fan_out, m, count=len(rams), relay=self._relay)
        enables = copies(self.write_enable, cycles=self.write_lead)
        writes = copies(self.write_address, cycles=self.write_lead)
        reads = copies(self.read_address, cycles=self.read_lead)
        for n, ram in enumerate(rams.values()):
            lanes = n if rams is self.parts else slice(None)
            m.d.comb += [
                ram.write_enable.eq(enables[n]),
                ram.write_address.eq(writes[n]),
                ram.write_data.eq(self.write_data[lanes]),
                ram.read_address.eq(reads[n]),
                self.read_data[lanes].eq(ram.read_data),
            ]
        return m
