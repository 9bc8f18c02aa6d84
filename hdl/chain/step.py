"""The interfaces of a `Segment`'s source and steps, and helpers for their payloads.

Here a beat is a whole payload: `samples`, `last` and the sideband fields.
"""

from typing import Any

from amaranth import Cat, Module, Shape, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.block import Block
from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, enabled_register
from parafft.hdl.base.sample import sample
from parafft.hdl.base.streams import flag_names, stream_of
from parafft.hdl.frame.ports import Port


class Source(Part):
    """Base class of the first component of a `Segment`, which turns back-pressure into credit.

    Parameters
    ----------
    i, o
        The layouts of the input and output payloads.

    Ports
    -----
    i
        The input stream.
    o_credit
        The source may start to output a beat only while this is high.
    o_valid
        Early valid: high `o_lead` cycles before each beat on `o`.
    o
        The output payload.

    Attributes
    ----------
    latency
        The cycles from the first beat accepted to the first `o_valid`, at full rate.
    o_lead
        The cycles from `o_valid` to its beat on `o`.
    """

    latency: int
    o_lead: int
    #: The most `o_valid` pulses from the cycle in which `o_credit` goes low, that cycle included.
    in_flight = 1
    #: The fewest cycles from one output beat to the next.
    pace = 1
    #: Whether a beat stays on `o` until `o_credit` is high again.
    holds = False

    def __init__(self, i: data.StructLayout, o: data.StructLayout) -> None:
        ports = {"o_credit": In(1), "o_valid": Out(1), "o": Out(o)}
        super().__init__({"i": In(stream.Signature(i)), **ports})


class Step(Block):
    """Base class of a stage's datapath: it never stalls, and outputs one beat for each input beat.

    A subclass sets `lead` and `latency`, drives `o.samples`, and calls `pass_on` for the rest of
    `o`.

    Parameters
    ----------
    beat
        The layout of `i`: `samples`, which is an array with a word for each lane, `last`, and the
        sideband fields.
    samples
        The layout of `o.samples`. The other members of `o` are those of `i`.
    **ports
        Further members of the signature. A `Segment` brings out a stream named `table`.

    Ports
    -----
    i_valid
        Early valid: high `lead` cycles before each beat on `i`. A step that does not count beats
        can ignore it.
    i, o
        The payloads. `o` is the result for the `i` of `latency` cycles before.
    drop
        Output: high with the `i_valid` of each beat that is to be discarded. A step that drives it
        must set `drops = True`. Its `lead` and `latency` must add up to two cycles or more.
    """

    #: Whether the step ever drives `drop`.
    drops = False
    #: Whether no frame affects the result for a later frame. Dropped frames are discarded only at
    #: the segment's FIFO, so later steps still see them. A memoryless step can follow a step that
    #: drops frames directly; any other needs a FIFO between them.
    memoryless = False
    #: Whether it works only in a `SlowSegment`, where `i` stays until the result has left.
    slow = False
    #: Whether the result stays on `o` for as long as `i` does. Only a `slow` step may say so.
    holds = False

    def __init__(self, beat: data.StructLayout, samples: data.ArrayLayout, **ports: object) -> None:
        super().__init__(beat, with_samples(beat, samples), drop=Out(1), **ports)

    def pass_on(self, m: Module, **own: Value) -> None:
        """Drive `last` and the sideband of `o` from those of `i`, delayed by `latency`.

        A member that is given in `own` gets that value instead, with no delay.
        """
        cycles = 0 if self.slow else self.latency
        for name in side(self.i.shape()).members:
            value = own[name] if name in own else delay(m, self.i[name], cycles)
            m.d.comb += self.o[name].eq(value)

    def deferred_flags(self, m: Module, due: Value, channels: int = 1) -> dict[str, Value]:
        """The status flags as arguments for `pass_on`, moved to a later beat.

        A flag on `i` is remembered until a beat for which `due` is high. `due` is timed like `i`.
        With several `channels`, whose frames take turns, each keeps its own flags.
        """
        flags, valid = {}, delay_valid(m, self.i_valid, self.lead)
        for name in flag_names(self.i):
            # A bit for each channel, that of the present frame lowest. They rotate as frames end.
            pending = Signal(channels, name=name)
            raised = pending[0] | self.i[name]
            with m.If(valid):
                m.d.sync += pending[0].eq(raised & ~due)
                if channels > 1:
                    with m.If(self.i.last):
                        m.d.sync += pending.eq(Cat(pending[1:], raised & ~due))
            if self.slow:
                flags[name] = enabled_register(m, raised & due, valid)
            else:
                flags[name] = delay(m, raised & due, self.latency)
        return flags


def beat_of(port: Port) -> data.StructLayout:
    """The layout of a port's payload."""
    return stream_of(port).members["payload"].shape


def with_samples(beat: data.StructLayout, samples: data.ArrayLayout) -> data.StructLayout:
    return data.StructLayout({**beat.members, "samples": samples})


def side(beat: data.StructLayout) -> data.StructLayout:
    """The layout of a beat without its samples: `last` and the sideband fields."""
    return data.StructLayout({k: shape for k, shape in beat.members.items() if k != "samples"})


def side_of(m: Module, beat: data.View) -> data.View:
    """A beat's `last` and sideband fields, as one signal."""
    values = Signal(side(beat.shape()), name="side")
    m.d.comb += assigned(values, beat)
    return values


def assigned(target: data.View, source: data.View) -> list[Any]:
    """The statements that copy each member that both structs have, bit for bit."""
    names = [name for name in target.shape().members if name in source.shape().members]
    return [Value.cast(target[name]).eq(Value.cast(source[name])) for name in names]


def layout_of(beat: data.StructLayout) -> data.ArrayLayout:
    """The layout of a beat's samples."""
    return beat["samples"].shape


def parts_of(samples: data.View) -> list[list[Value]]:
    """For each sample, its real and imaginary parts, or just its value if it is not complex."""
    return [[x.re, x.im] if isinstance(x, data.View) else [x] for x in samples]


def bits_of(samples: data.ArrayLayout) -> int:
    """The bits of one sample, counting both the real and the imaginary part."""
    return Shape.cast(samples.elem_shape).width


def flat_parts(samples: data.View) -> list[Value]:
    """The values of `parts_of` in one flat list, from lane 0 up."""
    return [word for words in parts_of(samples) for word in words]


def widened(samples: data.ArrayLayout, width: int) -> data.ArrayLayout:
    """The same kind of samples, with `width` bits for each value, or real or imaginary part."""
    if isinstance(samples.elem_shape, data.StructLayout):
        return data.ArrayLayout(sample(width), samples.length)
    return data.ArrayLayout(Shape(width, Shape.cast(samples.elem_shape).signed), samples.length)


def as_signed(beat: data.StructLayout) -> data.StructLayout:
    """The layout with unsigned samples made signed and one bit wider. Others are unchanged."""
    samples = layout_of(beat)
    if isinstance(samples.elem_shape, data.StructLayout) or Shape.cast(samples.elem_shape).signed:
        return beat
    return with_samples(beat, data.ArrayLayout(signed(bits_of(samples) + 1), samples.length))
