"""Read a study file, and check all of it."""

import glob
import os
import re
import sys
import tomllib
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from truckdrone.data import public
from truckdrone.data.text import read_text
from truckdrone.models.errors import InputError
from truckdrone.models.parameters import Seed, require_known

Value = bool | int | float | str
Names = str | Annotated[list[str], Meta(min_length=1)]
#: A list, or how many to count from 0.
Seeds = Annotated[int, Meta(ge=1, le=10**7)] | Annotated[list[Seed], Meta(min_length=1)]
Values = Annotated[list[Value], Meta(min_length=1)]
Seconds = Annotated[float, Meta(ge=0)]
Threads = Annotated[int, Meta(ge=1)]
#: A list is swept.
SolverOptions = dict[str, Value | Values]
_DATA_FOLDER = re.compile(rf"\$(?:{public.FOLDER_VARIABLE}\b|\{{{public.FOLDER_VARIABLE}\}})")


class Reference(Struct, forbid_unknown_fields=True):
    """A table of known values: a column `instance`, and any that are named like settings."""

    file: str
    column: str


class Configuration(Struct, forbid_unknown_fields=True):
    solver: str | None = None
    options: SolverOptions = {}
    threads: Threads | Annotated[list[Threads], Meta(min_length=1)] = 1


class Grid(Struct, forbid_unknown_fields=True):
    problem: str
    #: Keeps this grid's cells on lines of their own in the reports.
    name: str | None = None
    instances: Names | None = None
    #: `customers`, `seeds` and the generator's options.
    generator: dict[str, Value | Values] | None = None
    reference: Reference | None = None
    methods: Names | None = None
    formulations: Names | None = None
    solvers: Names | None = None
    configurations: dict[str, Configuration] = {}
    seeds: Seeds = 1
    #: In how many orders each model's rows and columns are solved. The first is as written.
    permutations: Annotated[int, Meta(ge=1, le=10**7)] = 1
    #: Keep the solvers' logs? By default, those of the method `model`.
    logs: bool | None = None
    time_limit: Seconds | None = None
    #: In GB, per cell.
    memory_limit: Annotated[float, Meta(gt=0)] | None = None
    set: dict[str, Value] = {}
    sweep: dict[str, Values] = {}
    solver_options: SolverOptions = {}


def listed(value: Any) -> list[Any]:
    """One or several values, each once."""
    return list(dict.fromkeys(value)) if isinstance(value, list) else [value]


def seeds_of(seeds: Any) -> Any:
    return range(seeds) if isinstance(seeds, int) else listed(seeds)


def combinations(choices: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for values in product(*map(listed, choices.values())):
        yield dict(zip(choices, values, strict=True))


def read_grids(path: Path) -> list[Grid]:
    """The file's one grid; or its `[[grid]]` blocks, each on top of the file's own keys."""
    try:
        shared = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    blocks = shared.pop("grid", [{}])
    if not blocks or not isinstance(blocks, list) or not all(isinstance(b, dict) for b in blocks):
        raise InputError(f"{path}: `grid` must be written as [[grid]] blocks")
    grids = []
    for block in blocks:
        both = (
            k for k in block.keys() & shared.keys() if {type(block[k]), type(shared[k])} == {dict}
        )
        merged = shared | block | {key: shared[key] | block[key] for key in both}
        named, chosen = shared.get("configurations"), block.get("configurations")
        if isinstance(named, dict) and isinstance(chosen, str | list):
            chosen = listed(chosen if isinstance(chosen, str) else [*map(str, chosen)])
            require_known(chosen, named, f"configuration in {path}:")
            merged["configurations"] = {name: named[name] for name in chosen}
        require_known(merged, [*Grid.__struct_fields__, "grid"], f"key in {path}:")
        try:
            grids.append(grid := msgspec.convert(merged, Grid))
        except msgspec.ValidationError as error:
            raise InputError(f"{path}: {str(error).replace('$.', '')}") from None
        if (grid.generator is None) == (grid.instances is None and grid.reference is None):
            raise InputError(f"{path} needs either `instances` or a [generator], and not both")
        for name in grid.set.keys() & grid.sweep.keys():
            raise InputError(f"{path}: {name} is in both [set] and [sweep]")
    return grids


def located(name: str, folder: Path) -> Path:
    """A path from a study file, which may hold $VARIABLES and is relative to that file."""
    expanded = os.path.expandvars(_DATA_FOLDER.sub(lambda _: str(public.data_folder()), name))
    if expanded.startswith("$"):
        raise InputError(f"{name} names an environment variable that is not set")
    return folder / Path(expanded).expanduser()


def require_public_data(grids: list[Grid]) -> None:
    """Name at once all the public sets that the study lacks."""
    used: dict[str, bool] = {}
    for grid in grids:
        settings = (value for own in (grid.set | grid.sweep).values() for value in listed(own))
        for name in (*listed(grid.instances), grid.reference and grid.reference.file, *settings):
            if isinstance(name, str) and (start := _DATA_FOLDER.match(name)):
                below = name[start.end() :].lstrip("/")
                lacking = not any(glob.iglob(below, root_dir=public.data_folder(), recursive=True))  # noqa: PTH207
                folder = below.partition("/")[0]
                used[folder] = used.get(folder, False) or lacking
    sets = public.public_sets()
    incomplete = {name: sets[name].count_missing() for name in used if name in sets}
    # In a set that is whole, a pattern without a match is the study's own mistake.
    missing = [
        name
        for name, lacking in used.items()
        if lacking and (name in public.BY_HAND or (name in sets and not sets[name].is_whole))
    ]
    if missing:
        raise InputError(
            f"this study needs {' and '.join(missing)} in {public.data_folder()}; "
            + public.how_to_get(missing)
        )
    for name in filter(incomplete.get, incomplete):
        lacks = f"{name} lacks {incomplete[name]} of its files, which this study may need"
        print(f"truckdrone: warning: {lacks}; {public.how_to_get([name])}", file=sys.stderr)


def matching(pattern: str, folder: Path) -> list[Path]:
    plain = located(pattern, folder)
    if plain.exists():
        return [plain]
    found = glob.glob(str(located(pattern, Path())), root_dir=folder, recursive=True)  # noqa: PTH207
    if not found:
        raise InputError(f"no instance matches {pattern} (in {folder.resolve()})")
    return sorted(folder / name for name in found)
