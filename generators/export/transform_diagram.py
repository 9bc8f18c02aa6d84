"""The inside of one transform, for the block diagram: a row for each processor."""

from collections.abc import Iterable, Iterator, Sequence

from parafft.generators.fft.chips import Chips
from parafft.generators.fft.plan import FftPlan
from parafft.generators.stages.fft import Fft
from parafft.hdl.base.part import Part
from parafft.hdl.chain.alternator import Alternator
from parafft.hdl.chain.frame_buffer import FrameBuffer
from parafft.hdl.chain.mirror import Mirror
from parafft.hdl.chain.normalizer import Measure, Rescale
from parafft.hdl.chain.ring import Fifo
from parafft.hdl.chain.serializer import Serializer
from parafft.hdl.chain.settings import GroupMarker
from parafft.hdl.chain.slow_mirror import SlowMirror
from parafft.hdl.chain.slow_splitter import SlowSplitter
from parafft.hdl.chain.splitter import Splitter
from parafft.hdl.ir.operations import Stage
from parafft.hdl.serial.section import SerialSection
from parafft.hdl.stream.gearbox import Gearbox
from parafft.hdl.stream.section import Section

from .sheet import GAP, HEIGHT, PAD, WIDTH, Arrow, Box, Sheet
from .text import counted

#: The kind of a box, and then its lines of text.
Block = tuple[str, ...]
#: The pixels from one processor's row to the next.
_PITCH = HEIGHT + 2 * PAD + 26
#: With more processors than this, the middle ones are left out.
_ROWS = 4


class _Rows(Sheet):
    """A sheet with a row for each processor. The data flows to the right, and has come to `x`."""

    def __init__(self, processors: int) -> None:
        super().__init__()
        shown = range(processors) if processors <= _ROWS else (0, 1, processors - 1)
        slots = range(processors) if processors <= _ROWS else (0, 1, 2.4)
        #: The top of each row, and the number of its processor.
        self.rows = {5 * PAD + _PITCH * slot: n for slot, n in zip(slots, shown, strict=True)}
        self.top, self.bottom = min(self.rows), max(self.rows) + HEIGHT
        self.x: float = PAD
        #: Whether the data is in the processors' rows there, and not in one stream.
        self.apart = False

    def arrow(self, tops: Iterable[float], length: float = GAP + PAD) -> None:
        """An arrow onward in each row that has one of these tops."""
        for y in (top + HEIGHT / 2 for top in tops):
            self.arrows.append(Arrow(((self.x, y), (self.x + length, y))))
        self.x += length

    def column(self, kind: str, *lines: str) -> None:
        """A box in every processor."""
        self.boxes += [Box(kind, self.x, top, WIDTH, HEIGHT, lines) for top in self.rows]
        self.x += WIDTH
        self.apart = True

    def across(self, kind: str, *lines: str) -> None:
        """One box for all processors. A port is no higher than its words."""
        height = HEIGHT if kind == "port" else self.bottom - self.top
        self.boxes.append(
            Box(kind, self.x, (self.top + self.bottom - height) / 2, WIDTH, height, lines)
        )
        self.x += WIDTH

    def series(self, blocks: Iterable[Block]) -> None:
        """Boxes for all processors, each behind an arrow."""
        for block in blocks:
            if self.boxes:
                middle = (self.top + self.bottom - HEIGHT) / 2
                self.arrow(self.rows if self.apart else [middle])
            self.apart = False
            self.across(*block)


def transform_sheet(
    stage: Fft, parts: Sequence[Part], before: list[Block], behind: list[Block]
) -> Sheet:
    """The `parts` that were built for the stage, between the blocks `before` and `behind` it."""
    plan = stage.transform.inner
    sheet, helpers = _Rows(plan.processors), _helpers(stage)
    sheet.series(before)
    for part in parts:
        if isinstance(part, Section | SerialSection | Chips):
            _complex_transform(sheet, plan)
            sheet.series(_ending(stage, part))
        else:
            sheet.series([helpers[type(part)]])
    sheet.series(behind)
    return sheet


def _helpers(stage: Fft) -> dict[type, Block]:
    """The block for each component that can stand before or behind the complex transform."""
    bins = f"{stage.transform.inner.spec.size} bins"
    splitter = "real merge" if stage.direction == "inverse" else "real split"
    return {
        GroupMarker: ("route", "hold the shift", "for a frame or a sum"),
        Alternator: ("arithmetic", "alternate signs", "for centered input"),
        Gearbox: ("route", "gearbox", "fills the lanes"),
        Fifo: ("memory", "FIFO", "evens out the rate"),
        Serializer: ("route", "serializer", f"to {counted(stage.o.lanes, 'lane')}"),
        **dict.fromkeys((Mirror, SlowMirror), ("memory", "mirror", "bins k and −k")),
        **dict.fromkeys((Splitter, SlowSplitter), ("arithmetic", splitter, bins)),
        Measure: ("arithmetic", "peak meter", "for the exponent"),
        FrameBuffer: ("memory", "frame buffer", bins),
        Rescale: ("route", "rescale", "block scaling"),
    }


def _ending(stage: Fft, whole: Section | SerialSection | Chips) -> Iterator[Block]:
    """The blocks behind the combination: those that the section with the output has parts for."""
    plan = stage.transform.inner
    section = whole.combination.parts["section"] if isinstance(whole, Chips) else whole
    if isinstance(section, SerialSection):
        built = {"scaler" if plan.scaling else "saturate"}
    else:
        pipeline, port = section.parts["pipeline"], section.parts["output_port"]
        built = {*section.parts, *pipeline.parts, *port.parts}
    order = f"{plan.spec.order}, with prefix" if stage.prefix == "insert" else None
    blocks = {
        "saturate": ("route", f"÷ {2**plan.shift}", "round, saturate"),
        "meter": ("arithmetic", "peak meter", "for the exponent"),
        "output_memory": ("memory", "output memory", order or f"{plan.spec.order} order"),
        "fifo": ("memory", "FIFO", "takes up stalls"),
        "scaler": ("route", f"÷ 1 to {2**plan.shift}", f"{stage.scaling} scaling"),
    }
    return (block for name, block in blocks.items() if name in built)


def _complex_transform(sheet: _Rows, plan: FftPlan) -> None:
    """The split, the processors and the combination. For native input, the combination is first."""
    if plan.processors > 1 and not plan.transposed:
        sheet.series([("route", "split", f"j takes x[{plan.processors}n + j]")])
    left = sheet.x + GAP + PAD
    if plan.transposed:
        _combination(sheet, plan.levels)
    sheet.arrow(sheet.rows)
    _processors(sheet, plan)
    if not plan.transposed:
        _combination(sheet, plan.levels)
    _control(sheet, left, split=plan.spec.split)


def _combination(sheet: _Rows, levels: tuple[Stage, ...]) -> None:
    for number, level in enumerate(levels, 1):
        name = "combination" if len(levels) == 1 else f"combination {number}"
        sheet.series([("arithmetic", name, f"joins {level.radix}, {level.out_width} bits")])


def _processors(sheet: _Rows, plan: FftPlan) -> None:
    left, first_box = sheet.x, len(sheet.boxes)
    for index, block in enumerate(_processor_blocks(plan)):
        if index:
            sheet.arrow(sheet.rows, GAP)
        sheet.column(*block)
    width = sheet.x - left + 2 * PAD
    for top, number in sheet.rows.items():
        if plan.spec.engine != "pipelined":  # The butterfly writes back to the memory.
            y = top + HEIGHT - PAD
            sheet.arrows.append(Arrow(((left + WIDTH + GAP, y), (left + WIDTH, y))))
        name = f"processor {number}"
        if plan.points > 1:
            name += f": {plan.points} points"
        frame = Box("processor", left - PAD, top - 2.4 * PAD, width, HEIGHT + 3.4 * PAD, (name,))
        sheet.boxes.insert(first_box, frame)
    if hidden := plan.processors - len(sheet.rows):
        top = max(sheet.rows) - 0.4 * _PITCH - 2.8 * PAD
        sheet.boxes.append(Box("note", left - PAD, top, width, 0.4 * _PITCH, (f"{hidden} more",)))


def _processor_blocks(plan: FftPlan) -> list[Block]:
    def butterfly(stage: Stage) -> str:
        is_bpe = plan.spec.butterfly == "bpe"
        return f"radix-{stage.radix} BPE" if is_bpe else f"radix {stage.radix}"

    if not (stages := plan.processor):
        return [("route", "one sample")]
    if plan.spec.engine == "pipelined":
        return [("arithmetic", butterfly(each), f"{each.out_width} bits") for each in stages]
    passes = counted(len(stages), "pass", "passes")
    if plan.bpes > 1:
        passes += f", {plan.bpes} BPEs"
    largest = butterfly(max(stages, key=lambda stage: stage.radix))
    memory = "memories" if plan.spec.continuous else "memory"
    return [
        ("memory", memory, f"{plan.points} × {plan.internal_width} bits"),
        ("arithmetic", "serial radix 2" if plan.spec.engine == "serial" else largest, passes),
    ]


def _control(sheet: _Rows, left: float, *, split: bool) -> None:
    """Below all that was drawn from `left` on: what the processors share."""
    top = sheet.bottom + PAD + GAP
    for box in sheet.boxes:
        lowest = box.x >= left and box.y + box.height > sheet.bottom - PAD
        if lowest and box.kind in ("arithmetic", "memory"):
            x = box.x + box.width / 2
            sheet.arrows.append(Arrow(((x, top), (x, sheet.bottom)), control=True))
    lines = "one sequencer a chip" if split else "one sequencer", "and coefficients"
    sheet.boxes.append(Box("memory", left, top, sheet.x - left, HEIGHT, lines))
