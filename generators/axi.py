"""AXI4-Stream ports around a core."""

from amaranth import Cat, Module, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..hdl.part import Part

#: The bits of `m_axis_tuser`, lowest first.
FLAGS = ("overflow", "misframed")


def padded(width: int) -> int:
    """The bits that one part of a sample takes in `tdata`: whole bytes."""
    return -(-width // 8) * 8


class AxiCore(Part):
    """A component with sample streams `i` and `o`, as `s_axis_*` and `m_axis_*`. It adds no logic.

    A beat's earliest sample is in the low bits, real below imaginary. The bits that fill a part to
    whole bytes are ignored on the way in, and repeat the sign on the way out.
    """

    def __init__(self, core: wiring.Component) -> None:
        self.core = core
        ports = {}
        for side, stream, flow, back in (("s", core.i, In, Out), ("m", core.o, Out, In)):
            ports[f"{side}_axis_tdata"] = flow(_beat(stream.payload.samples).size)
            ports[f"{side}_axis_tvalid"] = flow(1)
            ports[f"{side}_axis_tready"] = back(1)
            ports[f"{side}_axis_tlast"] = flow(1)
            if user := _user(stream.payload):
                ports[f"{side}_axis_tuser"] = flow(len(user))
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        i, o = core.i.payload, core.o.payload
        for taken, given in zip(i.samples, _beat(i.samples)(self.s_axis_tdata), strict=True):
            m.d.comb += [taken.re.eq(given.re), taken.im.eq(given.im)]
        for taken, given in zip(_beat(o.samples)(self.m_axis_tdata), o.samples, strict=True):
            m.d.comb += [taken.re.eq(given.re), taken.im.eq(given.im)]
        m.d.comb += [
            core.i.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.i.ready),
            i.last.eq(self.s_axis_tlast),
            self.m_axis_tvalid.eq(core.o.valid),
            core.o.ready.eq(self.m_axis_tready),
            self.m_axis_tlast.eq(o.last),
        ]
        if user := _user(i):
            m.d.comb += Cat(user).eq(self.s_axis_tuser)
        if user := _user(o):
            m.d.comb += self.m_axis_tuser.eq(Cat(user))
        return m


def _beat(samples: data.View) -> data.ArrayLayout:
    part = signed(padded(len(samples[0].re)))
    return data.ArrayLayout(data.StructLayout({"re": part, "im": part}), len(samples))


def _user(payload: data.View) -> list[Value]:
    """The one-bit fields that travel in `tuser`."""
    fields = dict(payload.shape())
    return [payload[name] for name in (*FLAGS, "inverse") if name in fields]
