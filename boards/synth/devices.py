"""The FPGAs that `parafft synth` knows."""

from dataclasses import dataclass, replace

from parafft.generators.support.errors import InputError


@dataclass(frozen=True)
class Family:
    """How the open tools treat a family. `name` is also the `--target` that is tuned for it."""

    name: str
    synthesis: str
    #: The share of nextpnr's clock rate to keep in reserve for the PLL's jitter.
    jitter: float = 0
    #: The placer is asked for more than it can reach, so that it never stops trying.
    goal_mhz: int = 0
    #: Whether nextpnr places and times it. If not, there is only the area.
    timed: bool = True

    @property
    def nextpnr(self) -> str:
        return f"yowasp-nextpnr-{self.name}"


@dataclass(frozen=True)
class Area:
    """What a design takes, or a device has.

    On Lattice's families `luts` are LUT sites, carry and LUT RAM included. On AMD's they are LUT1
    to LUT6, and block RAMs are those of 18 kbit. Only an iCE40 UltraPlus has `sprams`.
    """

    luts: int
    flip_flops: int
    dsps: int
    block_rams: int
    sprams: int = 0


@dataclass(frozen=True)
class Rating:
    """A highest clock rate that nextpnr does not check. `basis` says where it comes from."""

    mhz: float
    basis: str


#: The ECP5's DSP, by speed grade. The only figure known for an 18x18 product with all its registers
#: is that of grade 8. Grade 6's delays are about 1.3 times as long, and grade 7's lie between.
ECP5_RATINGS = {
    6: Rating(170.0, "an estimate for the DSPs, scaled from Lattice's 225 MHz at grade 8"),
    7: Rating(195.0, "an estimate for the DSPs, scaled from Lattice's 225 MHz at grade 8"),
    8: Rating(225.0, "Lattice's figure for the DSPs"),
}
#: Its block RAM, by speed grade, at a duty cycle of exactly a half. The data sheet may differ.
ECP5_CEILINGS = {
    grade: Rating(mhz, "the block RAMs' limit, from their shortest clock pulse in Project Trellis")
    for grade, mhz in ((6, 212.0), (7, 254.0), (8, 271.0))
}
ICE40_RATING = Rating(48.0, "parafft's own cap, as nextpnr does not time the inside of a DSP")


@dataclass(frozen=True)
class Device:
    """A part, and its resources. `grades` are the speed grades that it is made in.

    One that is `overclocked` is rated at its ceiling.
    """

    name: str
    model: str
    family: Family
    #: nextpnr's options for the die and the package.
    package: tuple[str, ...]
    capacity: Area
    speed_grade: int | None = None
    grades: tuple[int, ...] = ()
    overclocked: bool = False

    @property
    def part(self) -> str:
        return f"{self.model}, speed grade {self.speed_grade}" if self.speed_grade else self.model

    @property
    def options(self) -> tuple[str, ...]:
        """All that nextpnr must know of it."""
        if self.speed_grade:
            return (*self.package, "--speed", str(self.speed_grade))
        return self.package

    @property
    def rating(self) -> Rating:
        """The most that is quoted, and that is built unless the user asks for more."""
        if self.speed_grade and not self.overclocked:
            return ECP5_RATINGS[self.speed_grade]
        return self.ceiling

    @property
    def ceiling(self) -> Rating:
        """The most that the user may ask for."""
        assert self.family.timed
        return ECP5_CEILINGS[self.speed_grade] if self.speed_grade else ICE40_RATING

    @property
    def untimed(self) -> str:
        """Why there is no clock rate, for a family that is not `timed`."""
        return f"Only Vivado can place and time the {self.model}, and parafft does not run it."

    def graded(self, speed_grade: int | None) -> "Device":
        """The same part in another speed grade, if one is given. Raises `InputError`."""
        if speed_grade is None:
            return self
        if speed_grade not in self.grades:
            if not self.family.timed:
                raise InputError(f"{self.untimed} Leave --speed-grade out.")
            made = f"only speed grade {', '.join(map(str, self.grades))}"
            raise InputError(
                f"The {self.model} has {made if self.grades else 'no speed grades'}. "
                "Leave --speed-grade out."
            )
        return replace(self, speed_grade=speed_grade)


ECP5 = Family("ecp5", "synth_ecp5", jitter=0.02, goal_mhz=250)
ICE40 = Family("ice40", "synth_ice40 -dsp -spram", jitter=0.025, goal_mhz=100)
XILINX = Family("xilinx", "synth_xilinx -family xc7 -flatten", timed=False)


def _ecp5(size: int, luts: int, dsps: int, block_rams: int) -> Device:
    package, capacity = (f"--{size}k", "--package", "CABGA381"), Area(luts, luts, dsps, block_rams)
    return Device(f"ecp5-{size}k", f"LFE5U-{size}F", ECP5, package, capacity, 6, (*ECP5_RATINGS,))


def _series7(name: str, luts: int, dsps: int, block_rams: int) -> Device:
    return Device(name, name.upper(), XILINX, (), Area(luts, 2 * luts, dsps, block_rams))


DEVICES = {
    device.name: device
    for device in (
        _ecp5(25, luts=24288, dsps=28, block_rams=56),
        _ecp5(45, luts=43848, dsps=72, block_rams=108),
        _ecp5(85, luts=83640, dsps=156, block_rams=208),
        Device(
            "ice40-up5k",
            "iCE40UP5K",
            ICE40,
            ("--up5k", "--package", "sg48"),
            Area(luts=5280, flip_flops=5280, dsps=8, block_rams=30, sprams=4),
        ),
        _series7("xc7a35t", luts=20800, dsps=90, block_rams=100),
        _series7("xc7a100t", luts=63400, dsps=240, block_rams=270),
        _series7("xc7z010", luts=17600, dsps=80, block_rams=120),
        _series7("xc7z020", luts=53200, dsps=220, block_rams=280),
    )
}
