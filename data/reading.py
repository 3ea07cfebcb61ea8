"""Read sites from a file or folder, whose format is recognised by its content."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from truckdrone.data.benchmark_settings import Benchmark
from truckdrone.data.formats import (
    agatz,
    ha,
    instance_rows,
    mothership,
    murray,
    murray_raj,
    nguyen,
    points,
    sacramento,
    saleu,
    solomon,
    table,
    tsplib,
    tsptw,
)
from truckdrone.data.further_files import FURTHER_FILES
from truckdrone.data.sheets import read_content
from truckdrone.data.text import GuessedText
from truckdrone.models.clock_times import TimeUnit
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Count
from truckdrone.models.sites import Sites

#: Each has `recognises(text)` and `parse(text, path) -> list[Sites]`. The table is the fallback.
FORMATS = (
    points,
    ha,
    solomon,
    sacramento,
    murray_raj,
    tsptw,
    agatz,
    instance_rows,
    mothership,
    nguyen,
    saleu,
    tsplib,
)
#: What `read` takes besides the parameters of the problem.
READING_OPTIONS: dict[str, Any] = {
    "index": Count,
    "encoding": str,
    "rounded": bool | Literal["tenths"],
    "benchmark": Benchmark,
    "road_speeds": bool,
    "time_unit": TimeUnit,
}
READING = (*READING_OPTIONS, *FURTHER_FILES)


def _read_all(
    path: Path, encoding: str | None, rounded: bool = True, scores: bool = False
) -> list[Sites]:
    if path.is_dir():
        theirs = (path / murray_raj.LOCATIONS).exists()
        return [murray_raj.read_folder(path) if theirs else murray.read(path)]
    if not isinstance(content := read_content(path, encoding), str):
        return table.parse_sheets(content, path)
    kind = next((own for own in FORMATS if own.recognises(content)), table)
    options = (rounded, scores) if kind is tsplib else ()
    found = kind.parse(content, path, *options)
    return [*map(_with_guess_noted, found)] if isinstance(content, GuessedText) else found


def _with_guess_noted(sites: Sites) -> Sites:
    if (accented := next((site for site in sites.ids if not site.isascii()), None)) is None:
        return sites
    note = (
        f"the file was read as Windows-1252, which gives ids such as {accented!r}; "
        "if that is wrong, name its code page, as in encoding=cp1250"
    )
    return replace(sites, notes=(*sites.notes, note))


def count_instances(path: Path, encoding: str | None = None) -> int:
    return len(_read_all(path, encoding))


def read_sites(
    path: Path,
    index: int | None = None,
    encoding: str | None = None,
    rounded: bool = True,
    scores: bool = False,
) -> Sites:
    """`index` picks one instance of a file that holds several. The last two are for TSPLIB."""
    found = _read_all(path, encoding, rounded, scores)
    if (index is None and len(found) > 1) or (index or 0) >= len(found):
        raise InputError(
            f"{path} holds {len(found)} instance(s); pick one with index=0 to {len(found) - 1}"
        )
    return replace(found[index or 0], name=path.resolve().name)
