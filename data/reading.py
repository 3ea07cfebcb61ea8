"""Read sites from a file or folder, whose format is recognised by its content."""

from dataclasses import replace
from pathlib import Path

from truckdrone.data.formats import agatz, instance_rows, mothership, murray, saleu, table, tsplib
from truckdrone.data.text import read_text
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites

#: Each has `recognises(text)` and `parse(text, path) -> list[Sites]`. The table is the fallback.
FORMATS = (agatz, instance_rows, mothership, saleu, tsplib)


def read_sites(path: Path, index: int | None = None) -> Sites:
    """`index` picks one instance of a file that holds several."""
    if path.is_dir():
        found = [murray.read(path)]
    else:
        text = read_text(path)
        if not text.strip():
            raise InputError(f"{path} is empty")
        found = next((f for f in FORMATS if f.recognises(text)), table).parse(text, path)
    if (index is None and len(found) > 1) or (index or 0) >= len(found):
        raise InputError(
            f"{path} holds {len(found)} instance(s); pick one with index=0 to {len(found) - 1}"
        )
    return replace(found[index or 0], name=path.resolve().name)
