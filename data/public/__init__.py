"""The public sets of instances: where each file comes from, and the reference values.

No instance ships with the package. `sources.csv` pins each to a commit and a digest, and a table
`SET.values.csv` becomes that set's `values.csv` when the set is fetched.
"""

import csv
import io
import os
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from truckdrone.models.errors import InputError
from truckdrone.models.parameters import unknown

FOLDER_VARIABLE = "TRUCKDRONE_BENCHMARKS"
_CREDITS = {
    "cvrplib": "Augerat",
    "fstsp-ha": "Ha, Deville, Pham & Hà",
    "fstsp-murray": "Murray & Chu",
    "gtsplib": "Fischetti, Salazar-González & Toth",
    "mdrp-li": "Gambella et al.; Erdoğan & Yıldırım; Poikonen & Golden",
    "mdrp-poikonen": "Poikonen & Golden",
    "mfstsp": "Murray & Raj",
    "oplib": "Fischetti, Salazar-González & Toth; Kobeaga, Merino & Lozano",
    "pdstsp-large": "probably Nguyen, Luong, Hà & Ban",
    "pdstsp-murray": "Murray & Chu",
    "pdstsp-saleu": "Mbiadou Saleu et al.",
    "pdsvrp-nguyen": "Nguyen, Dang, Hà & Pham",
    "solomon": "Solomon",
    "tspd-agatz": "Agatz, Bouman & Schmidt",
    "tspd-poikonen": "Poikonen",
    "tspd-random": "Bogyrbayeva et al.",
    "tsplib": "Reinelt",
    "vrpd-sacramento": "Sacramento, Pisinger & Ropke",
}
#: The sets that have no pinned copy, and what their folders must hold.
BY_HAND = {
    "roads": "OL.cnode and OL.cedge, the Oldenburg network of Brinkhoff and Li et al.,",
    "coastlines": "ne_50m_land.json, Natural Earth's land at 1:50 million as GeoJSON,",
}
#: What an archive holds for each instance.
ARCHIVED_FILES = ("nodes.csv", "tau.csv", "tauprime.csv", "Cprime.csv")


class Source(NamedTuple):
    #: Below the data folder. One that ends in "/" is a folder, and its source an archive.
    file: str
    repository: str
    commit: str
    path: str
    sha256: str

    @property
    def is_archive(self) -> bool:
        return self.file.endswith("/")


@dataclass(frozen=True)
class PublicSet:
    name: str
    credit: str
    sources: list[Source]

    @property
    def folder(self) -> Path:
        return data_folder() / self.name

    @property
    def tables(self) -> dict[str, str]:
        """The reference values that we ship, by the name that each table gets in the folder."""
        own = (file for file in files(__name__).iterdir() if file.name.startswith(f"{self.name}."))
        return {file.name.partition(".")[2]: file.read_text("utf-8") for file in own}

    @property
    def values(self) -> list[dict[str, str]]:
        return list(csv.DictReader(io.StringIO(self.tables.get("values.csv", ""))))

    @property
    def paths(self) -> list[Path]:
        """Of its files, without the tables."""
        if not any(source.is_archive for source in self.sources):
            return [self.folder.parent / source.file for source in self.sources]
        instances = dict.fromkeys(row["instance"] for row in self.values)
        return [self.folder / instance / name for instance in instances for name in ARCHIVED_FILES]

    @property
    def is_whole(self) -> bool:
        return not self.count_missing() and all((self.folder / n).is_file() for n in self.tables)

    def count_missing(self) -> int:
        return sum(not path.is_file() for path in self.paths)


def data_folder() -> Path:
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(named).expanduser().absolute()
    from platformdirs import user_cache_path

    return user_cache_path("truckdrone", appauthor=False) / "benchmarks"


@cache
def public_sets() -> dict[str, PublicSet]:
    found = {name: PublicSet(name, credit, []) for name, credit in _CREDITS.items()}
    for row in csv.DictReader(io.StringIO((files(__name__) / "sources.csv").read_text("utf-8"))):
        found[row["file"].partition("/")[0]].sources.append(Source(**row))
    return found


def public_set(name: str) -> PublicSet:
    if name in BY_HAND:
        raise InputError(how_to_get([name]))
    if name not in public_sets():
        raise unknown("public set", name, public_sets())
    return public_sets()[name]


def how_to_get(names: Collection[str]) -> str:
    """A sentence for these sets, of which those that we do not know are passed over."""
    pinned = [name for name in names if name in public_sets()]
    steps = [f"run `truckdrone data fetch {' '.join(pinned)}`"] * bool(pinned)
    steps += [
        f"{name} has no pinned copy to fetch, so put {BY_HAND[name]} in {data_folder() / name}"
        for name in names
        if name in BY_HAND
    ]
    return "; ".join(steps)
