"""Write each model of a study to a file, with a manifest that says what the files are."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from truckdrone.api.exporting import exportable_model, save_model
from truckdrone.data.files import inert, write_text
from truckdrone.data.writing import write_instance
from truckdrone.models.errors import InputError, TruckdroneError
from truckdrone.models.parameters import jsonable
from truckdrone.solvers_config.model_files import format_of
from truckdrone.studies.cells import Case, Cells, cells_of
from truckdrone.studies.store import opened
from truckdrone.studies.summary import Row, grouped

MANIFEST = "manifest.csv"
_COLUMNS = (
    *("file", "problem", "instance", "instance_file", "settings", "formulation", "permutation"),
    *("variables", "constraints", "reference", "best", "proven", "sha256", "reason"),
)
#: Of each part of a file's name, so that the whole stays within what file systems allow.
_LONGEST_PART = 60


def export_study(file: Path, folder: Path, suffix: str, store: Path | None) -> list[Row]:
    """The manifest's rows. A `store` of the study adds the best values that it has found."""
    format_of(Path(f"model.{suffix}"))
    grids, found = cells_of(file), {}
    if store is not None:
        with opened(store) as kept:
            solved = (row for row in kept.rows(everything=False) if row["objective"] is not None)
            found = grouped(solved, lambda row: row["instance_digest"])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
    seen: set[str] = set()
    manifest = [
        row | _best_of(found.get(case.digest, []))
        for grid in grids
        for case in grid.cases
        for row in _export_case(grid, case, folder, suffix, seen)
    ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_COLUMNS, *([inert(row.get(name)) for name in _COLUMNS] for row in manifest)])
    write_text(folder / MANIFEST, text.getvalue())
    return manifest


def _best_of(cells: list[Row]) -> Row:
    if not cells:
        return {}
    best = min(cells, key=lambda row: (round(row["objective"], 6), row["status"] != "optimal"))
    return {"best": best["objective"], "proven": "yes" if best["status"] == "optimal" else "no"}


def _file_name(number: int, *parts: str) -> str:
    plain = (re.sub(r"[^A-Za-z0-9]+", "-", part)[-_LONGEST_PART:].strip("-") for part in parts)
    return "_".join([f"{number:04}", *plain])


def _export_case(
    grid: Cells, case: Case, folder: Path, suffix: str, seen: set[str]
) -> Iterator[Row]:
    """Cells that differ only in method, solver or seed share a model."""
    instance, instance_file = grid.instance(case), case.source
    for name, formulation, options, permutation in grid.models():
        settings = {key: jsonable(value) for key, value in (case.settings | options).items()}
        if (identity := json.dumps([case.digest, name, settings, permutation])) in seen:
            continue
        seen.add(identity)
        if isinstance(instance_file, int):  # `check --solution` needs the generated instance
            instance_file = Path(_file_name(len(seen), case.name) + ".csv")
            write_instance(instance, folder / instance_file)
        row: dict[str, Any] = {
            "problem": grid.grid.problem,
            "instance": case.name,
            "instance_file": instance_file,
            "settings": json.dumps(settings),
            "formulation": name,
            "permutation": permutation,
            "reference": case.reference,
        }
        try:
            chosen, model = exportable_model(instance, formulation, options)
            row["formulation"] = name or chosen.name
            sizes = {"variables": model.nvariables(), "constraints": model.nconstraints()}
            path = folder / f"{_file_name(len(seen), case.name, row['formulation'])}.{suffix}"
            save_model(chosen, model, path, permutation)
        except TruckdroneError as error:
            yield row | {"reason": str(error)}
        else:
            digest = hashlib.sha256(path.read_bytes()).hexdigest()
            yield row | sizes | {"file": path.name, "sha256": digest}
