"""The options of the commonest chains, as the command line has them."""

from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, fields
from typing import Any, Self

from parafft.generators.chain.options import check_options, check_ports
from parafft.generators.fft import rules
from parafft.generators.fft.options import RESOLVED, FftSpec
from parafft.generators.stream import windows
from parafft.generators.support.advice import AUTO, Options, Refusal, completed
from parafft.generators.support.arguments import one_of, whole_number
from parafft.generators.support.errors import SpecError

from .options import CHOICES, OWN_RANGES


@dataclass(frozen=True, kw_only=True)
class Spec(FftSpec):
    """The options of a core, named as on the command line. `None` leaves the choice to parafft.

    It is a shorthand for a chain of one transform, with a window, an overlap or a filter bank
    before it, and the power or the magnitude, its sum and its logarithm behind it. An inverse
    transform with a `hop` and no `taps` has a dual window and an overlap-add behind it instead.

    `processors` is a count, fan-outs from the processors upward such as `(4, 2)`, or `"4x2"`.
    `radix` is one radix for all stages, one a stage such as `(4, 4, 2)`, or `"4,4,2"`.
    Both are stored as tuples. `window` is a name or a sequence of values, and `prototype` a
    sequence. Neither is ever a path. A spec that cannot be built raises `SpecError`.
    """

    window: str | Sequence[float] | None = None
    hop: int | None = None
    taps: int | None = None
    prototype: Sequence[float] | None = None
    phase: str = "continuous"
    channels: int = 1
    output: str = "complex"
    accumulate: int | None = None
    name: str = "fft"
    aresetn: bool = False
    floorplan: str | None = None
    ports: str = "axi-stream"
    aclken: bool = False
    ovflo: bool = False
    throttle: str = "nonrealtime"
    scale_sch: str = "auto"
    source: str = "stream"
    sample_rate: float | None = None
    adc_format: str = "twos"
    #: No option, but a record that a resolved spec carries for its manifest: see `chosen_values`.
    chosen: InitVar[Options | None] = None

    def __post_init__(self, chosen: Options | None) -> None:
        if not isinstance(chosen, Mapping | None):
            raise SpecError("There is no option named 'chosen'.")
        given = dict(vars(self))
        try:
            _check(self)
        except Refusal as refusal:
            raise completed(refusal, given, lambda options: _check(unchecked(options))) from None
        if chosen:
            vars(self)["chosen"] = chosen

    def to_dict(self) -> dict[str, Any]:
        """The options as JSON values."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_dict(cls, options: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. Options that are left out take their defaults."""
        if unknown := sorted(set(options) - {"chosen", *(field.name for field in fields(cls))}):
            raise SpecError(f"There is no option named {unknown[0]!r}.")
        if "size" not in options:
            raise SpecError("The size is missing. Give one, such as --size 1024.")
        return cls(**options)


def chosen_values(spec: Spec) -> dict[str, Any]:
    """The values in a spec that parafft chose, and the user did not ask for, as JSON values.

    A value that has been changed since it was recorded counts as asked for.
    """
    recorded = vars(spec).get("chosen", {})
    values = {name: _plain(getattr(spec, name)) for name in RESOLVED if name in recorded}
    return {name: value for name, value in values.items() if value == _plain(recorded[name])}


def filled(spec: Spec, values: Options) -> Spec:
    """The spec with its plan's `values`, and with a record of those that it had left open."""
    earlier = chosen_values(spec)
    chosen = {
        name: value
        for name, value in values.items()
        if value is not None and (getattr(spec, name) is None or name in earlier)
    }
    return unchecked({**vars(spec), **values, "chosen": chosen})


def _plain(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


def unchecked(options: Options) -> Spec:
    """A spec with just these values for all its options."""
    spec = object.__new__(Spec)
    vars(spec).update(options)
    return spec


def _check(spec: Spec) -> None:
    """Raise as `Spec` does, but with no search for all that a way out must change."""
    # These load numpy, which the command line's help does without.
    from parafft.generators.chain.plan import StageError

    from .conflicts import explained
    from .shorthand import plan_spec
    from .sources import check_spec_source

    def plan_briefly(options: Options) -> None:
        plan_spec(_settled(unchecked(_with_few_weights(options))))

    _settled(spec)
    try:
        plan_briefly(vars(spec))
    except StageError as fault:
        if not isinstance(fault.error, Refusal):
            raise explained(fault, vars(spec), plan_briefly) from None
    try:
        plan = plan_spec(spec)
    except StageError as fault:
        raise fault.error from None
    check_spec_source(spec, plan)


def _with_few_weights(options: Options) -> Options:
    """The options of the same stages, with weights that take no time to plan.

    Whether stages fit together does not depend on their weights, of which there may be millions.
    """
    brief = dict(options)
    if not isinstance(options["window"], str | None):
        brief["window"] = "hann"
    if options["prototype"] is not None:
        brief |= {"prototype": None, "taps": 1}
    if type(options["taps"]) is int and 1 < options["taps"] <= OWN_RANGES["taps"][1]:
        brief["taps"] = 1
    return brief


def _settled(spec: Spec) -> Spec:
    """Check all that needs no plan, and store each option in its one form."""
    from .sources import settle_for_source

    values = vars(spec)
    values |= {o: None for o in RESOLVED if isinstance(values[o], str) and values[o] == AUTO}
    values |= {o: getattr(Spec, o) for o in ("prefix", "tag_width") if values[o] is None}
    for option, (least, most) in OWN_RANGES.items():
        if values[option] is not None or option in ("width", "channels"):
            values[option] = whole_number(option, values[option], least, most)
    one_of("output", spec.output, CHOICES["output"])
    one_of("phase", spec.phase, CHOICES["phase"])
    if spec.window is not None:
        values["window"] = windows.settled(spec.window)
    check_ports(spec)
    settle_for_source(spec)
    if spec.ports == "amd":
        from .amd import settle_for_amd

        settle_for_amd(spec)
    else:
        rules.settle(spec)
    if spec.taps or spec.prototype is not None:
        from parafft.generators.stream.windowed import check_filter

        bank = check_filter(spec.window, spec.prototype, spec.size, spec.taps)
        values["prototype"], values["taps"] = bank
    check_options(spec, split=spec.split)
    if spec.accumulate and spec.output == "complex":
        cause = "--accumulate sums the power or the magnitude of bins, and these are complex."
        raise Refusal(cause, {"output": "power"}, {"accumulate": None})
    return spec
