"""The timetable that a folded butterfly repeats."""

from amaranth import Const, Module, Signal, Value

#: A butterfly reads four numbers, makes four real products and writes four numbers: one of each in
#: every slot.
SLOTS = 4


class Rhythm:
    """Turns times into clock enables.

    A new butterfly starts in every `period` of four slots, and a slot has `pace` cycles. All times
    in this package count from the cycle in which a butterfly's first address is given. The counter
    `phase` is that time modulo the period.

    A sample's imaginary part always follows its real part by two slots, so the parts of a
    butterfly's two samples interleave.
    """

    def __init__(self, phase: Value, pace: int) -> None:
        self.pace, self.period, self._phase = pace, SLOTS * pace, phase

    def at(self, *times: int) -> Value:
        """High at these times of every butterfly."""
        phases = {time % self.period for time in times}
        return Const(1) if len(phases) == self.period else self._phase.matches(*sorted(phases))

    def both_parts(self, time: int) -> Value:
        """High for a real part at this time, and for its imaginary part."""
        return self.at(time, time + 2 * self.pace)

    def each_slot(self, time: int) -> Value:
        """High at this time, and whole slots from it."""
        return self.at(*range(time, time + self.period, self.pace))


class Taps:
    """Delays a value that changes once a butterfly, with one register for each period of delay.

    `value` holds for a period from the time `since`. With `valid=True` it is a valid bit, and its
    registers have a reset.
    """

    def __init__(
        self, m: Module, rhythm: Rhythm, value: Value, since: int = 0, *, valid: bool = False
    ) -> None:
        self._m, self._rhythm, self._valid = m, rhythm, valid
        #: By the time from which each holds the value.
        self._taps = {since: value}

    def at(self, first: int, last: int | None = None) -> Value:
        """A copy that is right from the time `first` to the time `last`, within one period."""
        since, period = max(time for time in self._taps if time <= first), self._rhythm.period
        while since + period <= (first if last is None else last):
            value, since = self._taps[since], min(since + period, first)
            self._taps[since] = Signal(value.shape(), name="tap", reset_less=not self._valid)
            with self._m.If(self._rhythm.at(since - 1)):
                self._m.d.sync += self._taps[since].eq(value)
        return self._taps[since]
