"""Tables in the docs."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from parafft.generators.support.files import write_all

DOCS = Path(__file__).parents[1] / "docs"
#: The head of each resource's column.
AREA = {"luts": "LUTs", "flip_flops": "Flip-flops", "dsps": "DSPs", "block_rams": "Block RAMs"}


def rewrite(page: str, name: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- /name -->`, and print it."""
    lines = [heads, ["---"] * len(heads), *rows]
    assert all(len(line) == len(heads) for line in lines), f"{name} has a row of another length"
    table = "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)
    between = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- /{name} -->)", re.S)
    text, count = between.subn(lambda _: f"\n{table}\n", (DOCS / page).read_text(encoding="utf-8"))
    assert count == 1, f"{page} has no place for the table {name}"
    write_all({DOCS / page: text})
    print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}"
    return f"{value:,}" if isinstance(value, int) else str(value)
