"""The cores that a search may try: those of some flags, or those that a design leaves open."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

from parafft.generators.chain.chain import Chain
from parafft.generators.fft.options import CHOICES, MAX_PROCESSORS
from parafft.generators.spec.description import Description
from parafft.generators.spec.spec import Spec
from parafft.generators.stages.fft import Fft
from parafft.generators.support.advice import Options, Refusal, spelled
from parafft.generators.support.errors import SpecError

#: The kinds of core to try, besides their counts of processors.
_KINDS: tuple[dict[str, Any], ...] = (
    *({"engine": "pipelined", "optimize": goal} for goal in ("dsps", "luts", "rams")),
    *({"engine": "serial", "continuous": overlap} for overlap in (False, True)),
    {"engine": "serial", "optimize": "rams"},
    *({"engine": "iterative", "radix": radix} for radix in (None, 4, 8)),
    *({"engine": "iterative", "radix": radix, "continuous": True} for radix in (None, 4)),
    {"engine": "iterative", "optimize": "rams"},
)
#: The options that the search varies, or that change with those.
FREE = ("engine", "processors", "optimize", "continuous", "radix", "lanes", "bpes")
_OF_TRANSFORMS = ("engine", "processors", "radix", "continuous")


class Space(Protocol):
    def kinds(self) -> list[list[Description]]:
        """For each kind, the cores that can be built, from the narrowest. Raises `SpecError`."""

    def choices(self, core: Description) -> str:
        """What the search chose for this core, as the user would write it."""

    def narrowing(self) -> str:
        """What kept cores out of the search, and how to let them in; or nothing."""


@dataclass(frozen=True)
class FlagSpace:
    """The specs with these `options`. Those in `FREE` are searched unless they are among them."""

    options: Options

    def kinds(self) -> list[list[Description]]:
        attempts = list(_attempts(self.options))
        kinds: list[list[Description]] = [
            [each for each in dict.fromkeys(kind) if isinstance(each, Spec)] for kind in attempts
        ]
        if not any(kinds) and isinstance(refusal := attempts[0][0], SpecError):
            raise refusal
        return [kind for kind in kinds if kind]

    def choices(self, core: Description) -> str:
        names = (name for name in (*FREE, "mhz", "floorplan") if name not in self.options)
        return spelled({name: getattr(core, name) for name in names if getattr(core, name)})

    def narrowing(self) -> str:
        others = {name: value for name, value in self.options.items() if name not in FREE}
        attempts = (each for kind in _attempts(others) for each in kind)
        ways = (way for each in attempts if isinstance(each, Refusal) for way in each.ways)
        blamed = {*FREE, *(name for way in ways for name in way)} - {"size"}
        kept = {name: value for name, value in self.options.items() if name in blamed and value}
        if not kept:
            return ""
        cure = spelled({name: None for name in kept if name in FREE})
        cure = f" To search more widely, add {cure}." if cure else ""
        return f"The search kept {spelled(kept)}, which excluded other cores.{cure}"


def _attempts(options: Options) -> Iterator[list[Spec | SpecError]]:
    # A manifest says so of every core that did not ask for --continuous.
    given = {name: value for name, value in options.items() if name != "continuous" or value}
    for kind in _KINDS:
        attempts: list[Spec | SpecError] = []
        if options.get("engine") in CHOICES["engine"] and options["engine"] != kind["engine"]:
            continue
        for count in _divisors(options.get("size") or 1, _most_processors(kind["engine"])):
            free = {**kind, "processors": count}
            if kind["engine"] == "iterative" and count > 1 and "processors" not in options:
                free["lanes"] = count * (2 if options.get("real") else 1)
            try:
                attempts.append(Spec.from_dict(free | given))
            except SpecError as error:
                attempts.append(error)
        yield attempts


def _most_processors(engine: str) -> int:
    return 1 if engine == "serial" else MAX_PROCESSORS


@dataclass(frozen=True)
class DesignSpace:
    """A `chain`, with other values for what its transforms leave open. They all get the same.

    `kept` has those of "lanes" and "optimize" that the user gave, which a chain does not show.
    Processors follow the input's lanes. If those are kept, iterative ones are counted up alone.
    """

    chain: Chain
    kept: frozenset[str] = frozenset()

    def kinds(self) -> list[list[Description]]:
        kinds: list[list[Description]] = []
        for kind in _KINDS:
            cores: list[Description] = []
            for width in self._widths(kind["engine"]):
                with suppress(SpecError):
                    cores.append(self._filled(kind | width))
            kinds.append(list(dict.fromkeys(cores)))
        return [kind for kind in kinds if kind] or [[self.chain]]

    def choices(self, core: Description) -> str:
        assert isinstance(core, Chain)
        own = _settings(self.chain)
        return assignments(dict(each for each in _settings(core) if each not in own))

    def narrowing(self) -> str:
        names = dict.fromkeys(name for name, _ in _settings(self.chain) if name in FREE)
        for name in {"lanes", "optimize"} - self.kept:
            del names[name]
        if not names:
            return ""
        return (
            f"The search kept what the design says of {', '.join(names)}. "
            "To search more widely, leave that out of the design file."
        )

    def _widths(self, engine: str) -> list[dict[str, int]]:
        plan = self.chain.plan
        if "lanes" not in self.kept:
            most = _most_processors(engine) * (2 if plan.i.real else 1)
            return [{"lanes": lanes} for lanes in _divisors(plan.ports.i.size, most)]
        if engine != "iterative" or not plan.transforms:
            return [{}]
        size = min(each.spec.size for each in plan.transforms)
        return [{"processors": count} for count in _divisors(size, MAX_PROCESSORS)]

    def _filled(self, choices: Options) -> Chain:
        choices = {"optimize": "dsps", **choices}
        whole = {n: choices[n] for n in {"lanes", "optimize"} - self.kept if n in choices}
        own = {name: value for name, value in choices.items() if name not in ("lanes", "optimize")}
        return varied(self.chain, whole, own, overriding=False)


def varied(chain: Chain, whole: Options, transforms: Options, *, overriding: bool) -> Chain:
    """The chain with these `lanes` or `optimize`, and with these arguments for each transform.

    Unless `overriding`, a transform keeps those that it has. Raises `SpecError`.
    """
    stages = list(chain.stages)
    for index, stage in enumerate(stages):
        if isinstance(stage, Fft):
            own = {n: v for n, v in transforms.items() if overriding or not getattr(stage, n)}
            stages[index] = replace(stage, **own)
    stream = replace(chain.input, lanes=whole.get("lanes", chain.input.lanes))
    optimize = whole.get("optimize", chain.optimize)
    return replace(chain, input=stream, stages=tuple(stages), optimize=optimize)


def assignments(values: Mapping[str, Any]) -> str:
    """Keys and values as a design file has them."""
    return ", ".join(f"{name} = {json.dumps(value)}" for name, value in values.items())


def _settings(chain: Chain) -> list[tuple[str, Any]]:
    """The name and the value of all that a search may change, where the chain has a value."""
    settings: list[tuple[str, Any]] = [("lanes", chain.input.lanes)]
    for stage in chain.stages:
        if isinstance(stage, Fft):
            settings += [(name, getattr(stage, name)) for name in _OF_TRANSFORMS]
    settings += [(name, getattr(chain, name)) for name in ("optimize", "mhz", "floorplan")]
    return [(name, value) for name, value in settings if value]


def _divisors(number: int, most: int) -> list[int]:
    return [n for n in range(1, most + 1) if number % n == 0]
