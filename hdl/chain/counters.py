"""Address and credit counters for the memories that hold frames."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from parafft.hdl.base.part import Part, size_port
from parafft.hdl.fabric.counter import Counter
from parafft.hdl.fabric.sizes import SizedCounter, by_size, frame_counter, nearly_last


class Fold(Part):
    """An up/down address counter for a frame folded in half: `place = min(b, beats - 1 - b)`.

    Here `b` is the number of the current beat. If `beats` is odd, the middle address occurs once.

    Parameters
    ----------
    beats
        The beats in a frame of the largest size.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0.

    Ports
    -----
    step
        Advances to the next beat. The outputs change in the next cycle.
    place
        The address.
    turning
        High on the beat at which the address first reaches its maximum.
    back
        High on the remaining beats of the frame, in which the address counts down.
    last
        High on the frame's last beat.

    Attributes
    ----------
    places
        The number of addresses: `ceil(beats / 2)`.
    """

    #: The fewest beats that a frame may have if its size is set at run time.
    LEAST_SIZED = 4

    def __init__(self, beats: int, doublings: int = 0) -> None:
        self._beats, self.places = beats, -(-beats // 2)
        self._counter = self.add("counter", frame_counter(beats, doublings))
        self.luts = 4 + 2 * self.places.bit_length()
        marks = dict.fromkeys(("turning", "back", "last"), Out(1))
        super().__init__({"step": In(1), "place": Out(range(self.places)), **marks})

    def elaborate(self, platform: object) -> Module:
        m = self.module()
        counter = self._counter
        m.d.comb += [counter.step.eq(self.step), self.last.eq(counter.last)]
        if isinstance(counter, SizedCounter):
            with m.If(self.step):
                middle = nearly_last(counter.digits[0][:-1], self.doubled)
                m.d.sync += self.turning.eq(middle & ~self.back)
        else:
            m.d.comb += self.turning.eq(at(m, counter, self.places - 1))
        falling = self.back | self.turning
        with m.If(self.step):
            m.d.sync += self.back.eq(falling & ~self.last)
            with m.If(~self.last & ~(self.turning & (self._beats % 2 == 0))):
                # `Cat(1, falling)`, as a signed number, is -1 if falling and else +1.
                m.d.sync += self.place.eq(self.place + Cat(1, falling).as_signed())
        return m


class Room(Part):
    """A credit counter, which tracks the free locations of a memory.

    Parameters
    ----------
    capacity
        The credits of an empty memory.
    used
        How many of those count as taken after a reset.
    refills
        Whether one `give` returns all the credits. It may then come only when none is left.
    doublings
        log2(max_size / min_size) if the frame size is set at run time, and else 0. The capacity
        then halves with the size, and the credits are available one cycle after the reset.

    Ports
    -----
    take, give
        Consume a credit, and return one.
    any
        High while a credit is left. It comes from a register, so it follows both by one cycle.
    """

    def __init__(
        self, capacity: int, *, used: int = 0, refills: bool = False, doublings: int = 0
    ) -> None:
        self._capacity, self._refills, self._doublings = capacity, refills, doublings
        self._used = used
        self.luts = 4 + (3 if doublings else 2) * capacity.bit_length()
        ports = {"take": In(1), "give": In(1), "any": Out(1, init=1)}
        super().__init__(ports | size_port(doublings))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The register holds the credits minus one, so that its sign bit means that none is left.
        spares = [(self._capacity >> halved) - 1 for halved in range(self._doublings, -1, -1)]
        initial = -1 if self._doublings else spares[0] - self._used
        spare = Signal(range(-1, self._capacity), init=initial)
        m.d.comb += self.any.eq(~spare[-1])
        with m.If(self.take != self.give):
            m.d.sync += spare.eq(spare + Cat(1, ~self.give).as_signed())
        fill, full = self.give & self._refills, spare.init
        if self._doublings:
            fresh = Signal(init=1)
            m.d.sync += fresh.eq(0)
            fill, full = fill | fresh, by_size(m, self.doubled, spares)
        with m.If(fill):
            m.d.sync += spare.eq(full)
        return m


class Rotation(Part):
    """Counts the beats of frames that each start further round: `(b + start + m·turn) mod beats`.

    Here `b` is the number of the current beat, and `m` that of its frame within its channel.

    Parameters
    ----------
    beats
        The beats in a frame.
    turn, start
        The rotation that each frame adds, and that of the first frame. Both are below `beats`.
    channels
        The channels whose frames take turns.

    Ports
    -----
    step
        Advances to the next beat. `place` changes in the next cycle.
    last
        Input: high on a frame's last beat.
    place
        The count.
    """

    def __init__(self, beats: int, turn: int, *, start: int = 0, channels: int = 1) -> None:
        self._beats, self._turn = beats, turn
        self._channel = self.add("channel", Counter(channels))
        self.luts = 4 * beats.bit_length()
        super().__init__({"step": In(1), "last": In(1), "place": Out(range(beats), init=start)})

    def elaborate(self, platform: object) -> Module:
        m, beats, turn, place = self.module(), self._beats, self._turn, self.place
        # Where the frames of this round of the channels start, and those of the next.
        origin = Signal.like(place)
        following = Signal(range(beats), init=(place.init + turn) % beats)
        m.d.comb += self._channel.step.eq(self.step & self.last)
        with m.If(self._channel.step & self._channel.last):
            wraps = following >= beats - turn
            m.d.sync += [place.eq(following), origin.eq(following)]
            m.d.sync += following.eq(following + Mux(wraps, turn - beats, turn))
        with m.Elif(self._channel.step):
            m.d.sync += place.eq(origin)
        with m.Elif(self.step):
            m.d.sync += place.eq(Mux(place == beats - 1, 0, place + 1))
        return m


def within(m: Module, counter: Counter, counts: range) -> Value:
    """A registered flag that is high while `counter`, which has one digit, is in `counts`."""
    (digit,), (modulus,) = counter.digits, counter.radices
    if len(counts) in (0, modulus):
        return Const(len(counts) > 0, 1)
    inside = Signal(init=0 in counts)
    with m.If(counter.step & (digit == (counts.start - 1) % modulus)):
        m.d.sync += inside.eq(1)
    with m.Elif(counter.step & (digit == counts.stop - 1)):
        m.d.sync += inside.eq(0)
    return inside


def until(m: Module, event: Value) -> Value:
    """A flag that is high from a reset up to the first cycle in which `event` is, inclusive."""
    waiting = Signal(init=1)
    with m.If(event):
        m.d.sync += waiting.eq(0)
    return waiting


def at(m: Module, counter: Counter | SizedCounter, count: int) -> Value:
    """A registered flag that is high while `counter`, which has one digit, equals `count`."""
    (digit,), (modulus,) = counter.digits, counter.radices
    reached = Signal(init=count == 0)
    with m.If(counter.step):
        wraps = isinstance(counter, SizedCounter) and count == 0
        m.d.sync += reached.eq(counter.last if wraps else digit == (count - 1) % modulus)
    return reached


def bin_number(m: Module, field: Value, lanes: int, valid: Value, last: Value) -> Value:
    """The field `index` for frames in natural order: the bin on lane 0 of each `valid` beat."""
    index = Signal.like(field)
    with m.If(valid):
        m.d.sync += index.eq(Mux(last, 0, index + lanes))
    return index


def run_once(m: Module, counter: Counter, start: Value) -> None:
    """Step `counter` in every cycle from the pulse `start` on, until it has gone round once."""
    running = Signal()
    m.d.comb += counter.step.eq(start | running)
    m.d.sync += running.eq(counter.step & ~counter.last)
