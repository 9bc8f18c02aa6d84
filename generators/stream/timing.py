"""When the beats of a stream come, if the input never pauses and the output never stalls."""

from dataclasses import dataclass


@dataclass
class Timing:
    """A stream's rhythm at one point of a chain. Each stage that changes it calls a method here.

    A component's `latency` assumes that its input comes in every cycle. `waits` adds up the further
    cycles for which components wait for their first frame.

    The figures are `exact` unless a slow stage holds up one that works in bursts. How much their
    queues then make up for is not worked out: `waits` and the mean `period` are upper bounds.
    """

    #: The beats of a frame, the cycles from one beat to the next, and from one frame to the next.
    beats: int
    pace: int
    period: int
    waits: int = 0
    exact: bool = True
    #: Whether stages may take turns in place of working at once, so that their times add up.
    _in_turn: bool = False
    #: The cycles by which the last beat of a frame is later than its `pace` says.
    _tail: int = 0
    #: The cycles by which `pace` is more than that within a burst, once it has been evened out.
    _evened: int = 0
    #: The cycles of a `period` in which the last memory only waits, and so could give its beats.
    _idle: int = 0
    #: The cycles that a beat takes if the one before it was stalled.
    _restart: int = 0

    def at(self, beat: int) -> int:
        """The cycles from the first beat to this one."""
        frame, place = divmod(beat, self.beats)
        late = self._tail if place == self.beats - 1 else 0
        return frame * self.period + place * self.pace + late

    def hold(
        self,
        takes: int,
        gives: int,
        pace: int = 1,
        *,
        busy: int = 0,
        least: int = 0,
        restart: int = 0,
    ) -> None:
        """A component waits for a whole frame, and then `gives` so many beats at its own `pace`.

        At full rate a frame `takes` so many cycles to enter. If the component works on one frame
        at a time, it is then `busy` for so many cycles with each. However they come, its frames
        are at `least` so many cycles apart. After a stall, its next beat takes `restart` cycles.
        """
        slower = self.at(self.beats - 1) - (takes - 1)
        # A frame that had to wait for the component comes out of a stall.
        own = max(gives * pace, least, busy + slower + self._restart if busy else 0)
        self.exact &= not (busy and (self.pace > 1 or self._tail) and own > self.period)
        self.waits += slower
        self.period = self.period + own if self._in_turn else max(self.period, own)
        self._leave_memory(gives, pace)
        self._idle = self.period - own if busy and not self._in_turn else 0
        self._restart = restart

    def slow_down(self, pace: int = 1, *, waiting: int = 0) -> None:
        """A component holds up the memory before it.

        It takes a beat only every `pace` cycles, or leaves each one `waiting` for some cycles.
        """
        fastest = self.pace - self._evened
        if pace > fastest or waiting:
            pace = max(pace, fastest, self._restart) + waiting
        more = max(0, pace - fastest)
        spent = min(self._idle, more * self.beats)
        self.period += more * self.beats - spent
        self.pace, self._idle, self.exact = self.pace + more, self._idle - spent, False

    def serialize(self, ratio: int) -> None:
        """Each beat becomes so many narrower ones."""
        self.beats, self.pace = self.beats * ratio, -(-self.pace // ratio)
        self._restart = -(-self._restart // ratio)
        self.period = max(self.period, self.beats)

    def reframe(self, beats: int, dropped: int = 0) -> None:
        """The same beats are cut into other frames, of which the first so many are dropped."""
        if beats != self.beats:
            self._even_out()
            self.beats, self.period, self._idle = beats, beats * self.pace, 0
        self.waits += self.at(dropped * beats)

    def overlap(self, beats: int, hop: int, first: int, *, slack: int = 0) -> None:
        """A memory gives a frame of `beats` beats at full rate, after every `hop`.

        The first frame waits for `first` beats, and for up to `slack` more if channels take long
        turns.
        """
        self._even_out()
        self.waits += self.at(first + slack - 1) - (first - 1)
        if self.pace > 1 or slack:
            self.exact, self._in_turn = False, True
        self.period = beats + hop * self.pace + _TURNAROUND if self._in_turn else beats
        self._leave_memory(beats)

    def decimate(self, frames: int, channels: int = 1) -> None:
        """Only the last of every so many frames goes on, for each of the `channels`."""
        self.waits += (frames - 1) * channels * self.period
        self.period *= frames
        if channels > 1:  # Their frames then come in bursts.
            self.exact, self._in_turn = False, True

    def discard(self, first: int) -> None:
        """The first so many beats of each frame are dropped."""
        self.waits += self.at(first)
        self.beats -= first
        if self.beats == 1:
            self._tail = 0

    def keep(self, beats: int) -> None:
        """Only so many beats of each frame go on: its last one, and those at its start."""
        if beats == 1:
            self.discard(self.beats - 1)
        else:
            self.beats, self._tail = beats, self._tail + (self.beats - beats) * self.pace

    def transpose(self, rows: int, columns: int, beats: int) -> None:
        """A memory takes so many frames, and gives so many `columns` of `beats` at full rate."""
        taken, given = rows * self.period, columns * beats
        self.waits += self.at(rows * self.beats - 1) - (rows * self.beats - 1)
        if taken > given:  # The columns come in bursts.
            self.exact = False
        self.period = -(-(taken + given if self._in_turn else taken) // columns)
        self._leave_memory(beats)

    def _leave_memory(self, beats: int, pace: int = 1) -> None:
        """Frames of so many beats come out of a memory, whatever their rhythm was before it."""
        self.beats, self.pace = beats, pace
        self._tail = self._evened = self._idle = self._restart = 0

    def _even_out(self) -> None:
        """Count a stream that comes in bursts as one that comes evenly, and later."""
        if self.period > self.beats * self.pace:
            self.exact, self._in_turn = False, True
            self.waits += self.period
            even = -(-self.period // self.beats)
            self.pace, self._evened, self._idle = even, self._evened + even - self.pace, 0
            self.period, self._tail = self.beats * self.pace, 0


#: No fewer than the cycles that a memory loses between giving a frame and taking more.
_TURNAROUND = 8
