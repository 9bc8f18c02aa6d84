"""The exit of a pipeline: from its bins to the payloads of the output stream."""

from functools import partial

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part
from parafft.hdl.base.registers import delay, delay_valid, mux
from parafft.hdl.base.sample import checked, exchanged
from parafft.hdl.base.streams import carried, field_names, stream_of
from parafft.hdl.fabric.fan_out import fan_out
from parafft.hdl.fabric.lookup import Lookup
from parafft.hdl.fabric.notes import Notes
from parafft.hdl.fabric.sizes import frame_counter
from parafft.hdl.frame.ports import Port
from parafft.hdl.ir.pipelining import DEEP, Pipelining
from parafft.hdl.ir.roots import Integers
from parafft.hdl.scaling.exponent import scale_layout
from parafft.hdl.scaling.scaler import Scaler

from .index import SizedIndex
from .input_port import EXCHANGE
from .stall_buffer import StallBuffer


class OutputPort(Part):
    """Turns the pipeline's bins into the output's payloads, and gives each frame its sideband.

    The bins are scaled, and have their real and imaginary parts swapped back after an inverse
    transform. Each frame's sideband comes straight from the `InputPort`, and waits here in a FIFO
    until the frame arrives. This port cannot be refused a beat, so a `StallBuffer` must follow it.
    A `QueuedPort` can.

    Parameters
    ----------
    port
        The format of the output stream.
    note
        The layout of the sideband. Those of its fields that `port` also has are output.
    lead
        The cycles by which `i_valid` precedes `i`.
    frames
        The most frames whose sideband can be waiting here.
    inverse
        Whether all frames are for the inverse. If the sideband has a field `inverse`, that decides.
    scaler
        Scales the bins by the sideband's `shift`, by `scale` with block scaling, or else by an
        amount that depends only on the frame size. Without a scaler the bins arrive in the output's
        width, each with a bit `clipped`.
    indices
        The value of the field `index` for each beat of a frame, if the port has that field.
    told
        Whether the source gives each beat's position. Otherwise this port counts the beats.
    far
        Whether the ports lie far apart on the device.
    early
        Whether a frame can start to leave before `done`. Its fields are then stored at `begun`.
    depths
        The registers that the clock needs.

    Ports
    -----
    i_valid, i
        The early valid and the bins.
    note, done, begun
        The sideband and its strobes. See `InputPort`. `begun` exists only with `early`.
    i_position, i_last
        Only with `told`, and timed like `i_valid`: the beat's number in its frame, and a pulse for
        the frame's last beat.
    scale, scaled
        Only with block scaling: a frame's exponent, and its strobe.
    o_valid, o
        The early valid, `o_lead` cycles ahead, and the payload.

    Attributes
    ----------
    latency
        The cycles from `i` to `o`.
    """

    #: The most beats that can wait at the output: the one in the `StallBuffer`.
    MOST = 1
    o_lead = StallBuffer.lead
    luts = 12

    def __init__(
        self,
        port: Port,
        note: data.StructLayout,
        lead: int,
        frames: int,
        *,
        inverse: bool,
        scaler: Scaler | None = None,
        indices: Integers | None = None,
        told: bool = False,
        far: bool = False,
        early: bool = False,
        depths: Pipelining = DEEP,
    ) -> None:
        #: The cycles by which `i` is delayed, if `lead` is too short to fetch the sideband.
        self._wait = max(0, self.least_lead(scaler, indices is not None, depths) - lead)
        self._inverse, self._depths = inverse, depths
        self._exchanging = EXCHANGE * depths.relay
        self.latency = self._wait + (scaler.latency if scaler else 0) + self._exchanging
        #: The cycles from `i_valid` until the beat's payload is complete.
        self._to_exit = lead + self.latency
        output = self._add_exit(stream_of(port), spread=far and port.lanes > 1)
        notes = partial(Notes, frames=frames, latency=depths.ram)
        self._notes = self.add("notes", notes(note))
        self._beats = None if told else self.add("beats", frame_counter(port.beats, port.doublings))
        self._index = None
        if indices is not None:
            index = SizedIndex(indices, port) if port.doublings else Lookup(indices, port.size)
            self._index = self.add("index", index)
        self._scaler = self.add("scaler", scaler) if scaler else None
        self._scales = None
        if "inverse" in note.members:
            self.luts += port.parts * port.width
        bins = scaler.x.shape() if scaler else data.ArrayLayout(checked(port.width), port.lanes)
        control = {"done": In(1), "note": In(note)}
        #: With `early`, `misframed` has a FIFO of its own, since it is known only at a frame's end.
        self._flags = self.add("flags", notes(1)) if early else None
        if early:
            control |= {"begun": In(1)}
        if told:
            control |= {"i_position": In(range(port.beats)), "i_last": In(1)}
        if scaler and scaler.scaling.block:
            self._scales = self.add("scales", notes(scale_layout(scaler.scaling)))
            control |= {"scaled": In(1), "scale": In(self._scales.i.shape())}
        super().__init__({"i_valid": In(1), "i": In(bins), **output, **control})

    @classmethod
    def least_lead(cls, scaler: Scaler | None, indexed: bool, depths: Pipelining) -> int:
        """The lead in which to look up the index, and to hand the sideband to the lanes."""
        fetching = depths.ram + (scaler.lead if scaler else depths.relay)
        return max(fetching, cls.o_lead, Lookup.latency if indexed else 0)

    def _add_exit(self, signature: stream.Signature, spread: bool) -> dict[str, wiring.Member]:
        """Add what takes the payloads, and return the ports of the output side."""
        return {"o_valid": Out(1), "o": Out(signature.members["payload"].shape)}

    def _exit(self, m: Module) -> tuple[Signal, data.View]:
        """Connect what takes the payloads, and return its early valid and its payload."""
        return self.o_valid, self.o

    def elaborate(self, platform: object) -> Module:
        m, to_exit, lead = self.module(), self._to_exit, self.o_lead
        early, given = self._exit(m)
        last = delay(m, self._follow(m), to_exit)
        self._exchange(m, given, beat := self._scale(m, delay(m, self.i, self._wait)))

        announced = delay_valid(m, self.i_valid, to_exit - lead)
        valid = delay_valid(m, announced, lead)
        note = delay(m, self._notes.o, to_exit - self._notes.latency)
        # Whether an earlier beat of this frame was saturated.
        so_far = Signal()
        misframed = note.misframed
        if self._flags:
            misframed = delay(m, self._flags.o, to_exit - self._notes.latency)
        overflow = so_far | delay(m, Cat(bin_.clipped for bin_ in beat).any(), self._exchanging)
        with m.If(valid):
            m.d.sync += so_far.eq(overflow & ~last)
        earlier = field_names(note)
        if "overflow" in earlier:
            overflow |= note.overflow
        m.d.comb += [
            *carried(given, note),
            early.eq(announced),
            given.last.eq(last),
            given.overflow.eq(last & overflow),
            given.misframed.eq(last & misframed),
        ]
        if self._scales:
            exponent = self._scales.o.exponent
            if "exponent" in earlier:  # An earlier transform's block exponent adds to this one's.
                exponent += self._notes.o.exponent
            m.d.comb += given.exponent.eq(delay(m, exponent, to_exit - self._notes.latency))
        if self._index:
            m.d.comb += given.index.eq(delay(m, self._index.word, to_exit - Lookup.latency))
        return m

    def _follow(self, m: Module) -> Value:
        """Keep the sideband FIFOs and the index in step with `i_valid`.

        Return a value that is high if the beat that `i_valid` announces is the last of its frame.
        """
        if self._beats:
            m.d.comb += self._beats.step.eq(self.i_valid)
            (position,), last = self._beats.digits, self._beats.last
            ends = self.i_valid & last
        else:
            position, last, ends = self.i_position, self.i_last, self.i_last
        queues = [(self._notes, self.begun if self._flags else self.done, self.note)]
        if self._flags:
            queues.append((self._flags, self.done, self.note.misframed))
        if self._scales:
            queues.append((self._scales, self.scaled, self.scale))
        for notes, given, note in queues:
            m.d.comb += [notes.i_valid.eq(given), notes.i.eq(note)]
            m.d.comb += notes.spent.eq(ends)
        if self._index:
            m.d.comb += self._index.position.eq(position)
        return last

    def _scale(self, m: Module, beat: data.View) -> data.View:
        if not (scaler := self._scaler):
            return beat
        if self._scales:
            drop = self._scales.o["drop" if scaler.scaling.lifting else "exponent"]
        else:
            drop = self._notes.o.shift if scaler.scaling.kind == "runtime" else Const(0)
        wait = self._to_exit - self._exchanging - scaler.latency - scaler.lead - self._notes.latency
        m.d.comb += [scaler.x.eq(beat), scaler.drop.eq(delay(m, drop, wait))]
        return scaler.y

    def _exchange(self, m: Module, given: data.View, beat: data.View) -> None:
        """Put the bins into the payload, with real and imaginary parts swapped for the inverse."""
        words, note = [bin_.sample for bin_ in beat], self._notes.o
        if "inverse" in field_names(note):
            cycles = self._to_exit - self._exchanging - self._notes.latency
            directions = fan_out(m, note.inverse, len(beat), cycles, relay=self._depths.relay)
            words = [mux(on, [x, exchanged(x)]) for on, x in zip(directions, words, strict=True)]
        elif self._inverse:
            words = [exchanged(x) for x in words]
        for lane, word in zip(given.samples, words, strict=True):
            m.d.comb += lane.eq(delay(m, word, self._exchanging))
