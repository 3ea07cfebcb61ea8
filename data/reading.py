"""Read sites from a file or folder, whose format is recognised by its content."""

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from truckdrone.data.formats import (
    agatz,
    ha,
    instance_rows,
    mothership,
    murray,
    saleu,
    table,
    tsplib,
)
from truckdrone.data.sheets import read_content
from truckdrone.data.text import GuessedText
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites

#: Each has `recognises(text)` and `parse(text, path) -> list[Sites]`. The table is the fallback.
FORMATS = (ha, agatz, instance_rows, mothership, saleu, tsplib)
#: Further files, named by the user or by a `# set` line of the table.
FURTHER_FILES = ("obstacles", "roads", "truck_times")
#: What `read` takes besides the parameters of the problem.
READING = ("index", "encoding", *FURTHER_FILES)


def _read_all(path: Path, encoding: str | None) -> list[Sites]:
    if path.is_dir():
        return [murray.read(path)]
    if not isinstance(content := read_content(path, encoding), str):
        return table.parse_sheets(content, path)
    found = next((f for f in FORMATS if f.recognises(content)), table).parse(content, path)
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


def read_sites(path: Path, index: int | None = None, encoding: str | None = None) -> Sites:
    """`index` picks one instance of a file that holds several."""
    found = _read_all(path, encoding)
    if (index is None and len(found) > 1) or (index or 0) >= len(found):
        raise InputError(
            f"{path} holds {len(found)} instance(s); pick one with index=0 to {len(found) - 1}"
        )
    return replace(found[index or 0], name=path.resolve().name)


def with_further_files(
    sites: Sites,
    given: Mapping[str, Any],
    folder: Path,
    usable: Collection[str],
    encoding: str | None,
) -> Sites:
    """Add the files `given`, and the `usable` ones that the sites' file names in `folder`."""
    stated = {k: folder / v for k, v in sites.parameters.items() if k in usable}
    sources = dict(given or stated)
    if len(sources) > 1:
        raise InputError(f"{' and '.join(sources)} exclude each other")
    changes: dict[str, Any] = {
        "parameters": {k: v for k, v in sites.parameters.items() if k not in FURTHER_FILES},
        "read_with": {
            k: os.fspath(v) for k, v in given.items() if isinstance(v, str | os.PathLike)
        },
    }
    notes = [
        f"the file's {name}={value} is not used"
        for name, value in sites.parameters.items()
        if name in FURTHER_FILES and name not in sources
    ]
    for name, source in sources.items():
        if name == "truck_times":
            from truckdrone.data.formats.time_matrix import read_times

            changes[name] = read_times(Path(source), sites.ids, encoding)
        elif sites.xy is None or not sites.planar or sites.truck_times is not None:
            raise InputError(f"{name} need sites with coordinates, and no times of their own")
        elif name == "roads":
            from truckdrone.data.roads import read_roads

            network = read_roads(source)
            changes[name] = network.in_plane(sites.projection)
            notes += [f"in the roads, {note}" for note in network.notes]
        else:
            from truckdrone.data.obstacles import read_obstacles

            changes[name] = read_obstacles(Path(source), sites)
    return replace(sites, notes=(*sites.notes, *notes), **changes)
