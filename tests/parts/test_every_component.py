"""Every component stands alone: its signature has all its ports, and it exports with them.

A new class needs a sample below that reaches it.
"""

import pkgutil
import re
from functools import cache
from importlib import import_module

import pytest
from amaranth import ClockDomain, Const, Fragment, Instance, Module, Signal, Value
from amaranth.hdl import MemoryInstance, ValueCastable
from amaranth.hdl._ast import SignalSet
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from parafft import Chain, Core, StreamFormat, parts, stages
from parafft.boards.gateware.design import Design
from parafft.generators.core.fed import fed
from parafft.generators.export.convert import from_design
from parafft.generators.export.wrappers import wrapper_of
from parafft.hdl.base.part import Part
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.reset_tree import ResetTree
from parafft.hdl.fabric.single_port import SinglePortRam
from parafft.hdl.stream.queue_heads import LanePointer, LaneReader
from parafft.parts.one_stage import OneStage
from tests.support.cores import spec_of

PACKAGES = ["parafft.hdl", "parafft.parts", "parafft.boards.gateware"]
DIRECTIONS = {In: PortDirection.Input, Out: PortDirection.Output}
DECLARATION = re.compile(r"^ *(input|output) (?:wire |reg |signed )*(?:\[(\d+):0\] )?(\w+)", re.M)
#: A class is checked in the first of these that has it, so the small ones come first.
CORES = [
    "size=4 processors=2 split direction=runtime",
    "size=64 radix=8",
    "size=6 processors=2 butterfly=bpe",
    "size=6 processors=3 order=centered",
    "size=8 processors=2 engine=iterative",
    "size=4 engine=iterative continuous",
    "size=4 engine=iterative butterfly=bpe",
    "size=4 engine=iterative butterfly=bpe bpes=1",
    "size=4 scaling=block prefix=remove index",
    "size=4 scaling=block prefix=insert engine=iterative",
    "size=6 prefix=insert",
    "size=8 min_size=4 index",
    "size=8 min_size=4 engine=iterative",
    "size=16 real processors=2 lanes=1 window=hann hop=4 taps=2 output=db accumulate=2",
    "size=8 real output=db accumulate=2",
    "size=12 processors=6",
    "size=4 min_size=2 window=hann prefix=remove",
    "size=4096",
    "size=3",
    "size=16 radix=4 target=xilinx",
    "size=8 real scaling=block",
    "size=4 engine=serial scaling=block",
    "size=4 engine=serial decimation=dit",
    "size=4 scaling=runtime output=power accumulate=2",
    "size=4 mhz=50",
]


def samples():
    yield from (Core(spec_of(f"{options} width=4")) for options in CORES)
    yield Core(Chain(StreamFormat(width=4, real=True, size=2), stages.Power(out_width=4)))
    links = (
        stages.Fft(input_order="centered", scaling="runtime"),
        stages.Multiply(table=[1, 1j], runtime=True),
        stages.Magnitude(),
    )
    yield Core(Chain(StreamFormat(width=4, size=2, channels=2), *links))
    links = stages.Transpose(rows=2), stages.Magnitude(), stages.SynthesisBank(taps=2, hop=1)
    yield Core(Chain(StreamFormat(width=4, size=2, real=True), *links))
    yield Core(Chain(StreamFormat(width=4, size=2), stages.OverlapAdd(hop=1)))
    links = stages.Overlap(size=8, hop=4), stages.Window(window="hann"), stages.Fft(engine="serial")
    links += stages.Multiply(table=[1] * 5), stages.Magnitude(), stages.Accumulator(frames=2)
    yield Core(Chain(StreamFormat(width=4, real=True), *links))
    yield Core(spec_of("size=8 width=4 real direction=inverse engine=serial"))
    options = "size=16 width=4 min_size=8 scaling=runtime prefix=insert ports=amd aclken ovflo"
    yield wrapper_of(Core(spec_of(options))).module.adapter
    for source in ("adc sample_rate=1M channels=2", "i2s", "pdm", "sweep"):
        yield fed(Core(spec_of(f"size=4 width=4 mhz=48 source={source}")))
    for bus in ("axi-lite", "wishbone"):
        spec = spec_of(f"size=6 processors=3 width=4 prefix=remove ports={bus}")
        yield from wrapper_of(Core(spec)).module.parts.values()
    yield parts.Bpe(radix=2, width=4)
    yield from (parts.Butterfly(radix=2, width=4, form=form) for form in ("factored", "bpe"))
    yield parts.AddressGenerator(size=4, radix=2)
    yield parts.CoefficientMemory(size=16)
    yield from (kind(spec_of("size=2 width=4")) for kind in (parts.Processor, parts.Combination))
    yield parts.Overlap(size=4, hop=2, width=4)
    yield parts.Window(size=4, window="hann", width=4)
    yield parts.FilterBank(size=4, taps=2, width=4)
    yield parts.RealSplit(size=4, width=4)
    yield from (parts.Power(width=4), parts.Accumulator(size=2, frames=2), parts.Decibels(width=8))
    # These are made only while a design is elaborated.
    design, count = Module(), Signal(2)
    design.d.sync += count.eq(count + 1)
    yield ResetTree(design, 2)
    for options in ("", "mhz=20 source=i2s"):
        board = Design(Core(spec_of(f"size=4 width=4 {options}")), 0, link_hz=1e6, baud=115200)
        yield from (
            origin for each in fragments(Fragment.get(board, None)) for origin in each.origins or ()
        )
    yield SinglePortRam(8, 4)
    yield LanePointer(4)
    yield LaneReader(8, 4)
    yield Core(spec_of("size=256 width=4 optimize=rams"))


def fragments(fragment):
    yield fragment
    for below, *_ in fragment.subfragments:
        yield from fragments(below)


def classes():
    """Every component but the bases, which have nothing to elaborate."""
    for package in map(import_module, PACKAGES):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for each in vars(import_module(module.name)).values():
                mine = isinstance(each, type) and each.__module__ == module.name
                if mine and issubclass(each, wiring.Component) and hasattr(each, "elaborate"):
                    yield each


@cache
def instances():
    found = {}
    for sample in samples():
        for each in sample.everything() if isinstance(sample, Part) else [sample]:
            found.setdefault(type(each), each)
    found[OneStage] = found[parts.Power]
    return found


def ports(component):
    """The flow and the signal of each port, by its name in Verilog. A constant `ready` is none."""
    return {
        "__".join(map(str, path)): (member.flow, Value.cast(value))
        for path, member, value in component.signature.flatten(component)
        if not isinstance(value, Const)
    }


def signals_in(value):
    if isinstance(value, list | tuple):
        return [signal for each in value for signal in signals_in(each)]
    return (
        list(Value.cast(value)._rhs_signals()) if isinstance(value, Value | ValueCastable) else []
    )


def stray_attributes(component):
    """The public attributes that hold a signal which is no port."""
    known = SignalSet(signals_in([value for _, value in ports(component).values()]))
    public = {name: value for name, value in vars(component).items() if name[0] != "_"}
    return [name for name, value in public.items() if SignalSet(signals_in(value)) - known]


def alone(component):
    """The component as a whole design, with the ports of its signature, a clock and a reset."""
    pins = {port: (value, DIRECTIONS[flow]) for port, (flow, value) in ports(component).items()}
    fragment = Fragment.get(component, None)
    if not fragment.domains:
        fragment.add_domains(sync := ClockDomain("sync"))
        pins |= {"clk": (sync.clk, None), "rst": (sync.rst, None)}
    return fragment.prepare(ports=pins, hierarchy=("top",))


def undriven(design):
    """The signals that are read, though nothing drives them and they are no input.

    An output, or one that no component holds, is a constant: nothing outside could drive it.
    """
    read, held = SignalSet(), SignalSet()
    driven = SignalSet(signal for _, signal, way in design.ports if way != PortDirection.Output)
    for each in fragments(design.fragment):
        for origin in each.origins or ():
            if isinstance(origin, wiring.Component):
                held.update(signals_in([*vars(origin).values(), *ports(origin).values()]))
                driven.update(signals_in([v for flow, v in ports(origin).values() if flow == Out]))
        for statements in each.statements.values():
            read |= statements._rhs_signals()
            driven |= statements._lhs_signals()
        if isinstance(each, MemoryInstance):
            for port in each._read_ports + each._write_ports:
                read.update(signals_in([port._addr, port._en, port._data]))
            driven.update(signals_in([port._data for port in each._read_ports]))
        assert not isinstance(each, Instance)
    return sorted(signal.name for signal in (read & held) - driven if len(signal))


def name_of(kind):
    return f"{kind.__module__}.{kind.__name__}".removeprefix("parafft.")


def test_the_walk_finds_each_package():
    assert {Counter, parts.Bpe, Design} <= set(classes())


@pytest.mark.parametrize("kind", list(classes()), ids=name_of)
def test_a_component_exports_with_all_its_ports_and_no_other(kind):
    assert kind in instances(), "No sample reaches this class. Add one to CORES or to samples()."
    component = instances()[kind]
    design = alone(component)
    assert stray_attributes(component) == []
    assert undriven(design) == []

    top = re.search(r"^module top\b.*?^endmodule", from_design(design), flags=re.M | re.S)[0]
    found = {
        port: (In if flow == "input" else Out, int(high or 0) + 1)
        for flow, high, port in DECLARATION.findall(top)
    }
    wanted = {port: (flow, len(v)) for port, (flow, v) in ports(component).items() if len(v)}
    assert {port: found.get(port) for port in wanted} == wanted
    assert all(re.search("(^|_)(clk|rst)$", port) for port in found.keys() - wanted.keys())


class Leaky(Part):
    """A counter whose `step` is an attribute and no port."""

    def __init__(self):
        self.step = self.add("counter", Counter(4)).step
        super().__init__({"last": Out(1)})

    def elaborate(self, platform):
        m = self.module()
        m.d.comb += self.last.eq(self.parts["counter"].last)
        return m


def test_a_port_outside_the_signature_is_found():
    assert stray_attributes(leaky := Leaky()) == ["step"]
    assert undriven(alone(leaky)) == ["step"]
