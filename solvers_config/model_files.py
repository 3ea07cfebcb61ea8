"""Write a model as an LP, MPS or CBF file that other solvers read."""

import gzip
import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.label import LPFileLabeler
from scipy import sparse

from truckdrone.models.errors import InputError
from truckdrone.solvers_config.compiler import CompiledModel, only_objective
from truckdrone.solvers_config.components import require_honoured
from truckdrone.solvers_config.cones import constraint_as_cone
from truckdrone.solvers_config.one_sided import OneSidedRows
from truckdrone.solvers_config.quiet import pyomo_quiet

FORMATS = ("lp", "mps", "cbf")
_CBF_DOMAINS = {"E": "L=", "L": "L-", "G": "L+"}
#: A variable's name in an LP or MPS file, such as drives(0_1).
name_in_file = LPFileLabeler()


def format_of(path: Path) -> str:
    found = Path(path.name.lower().removesuffix(".gz")).suffix.removeprefix(".")
    if found not in FORMATS:
        raise InputError(
            f"cannot tell the format of {path}: end its name in .lp, .mps or .cbf, and add .gz to "
            "compress it"
        )
    return found


def write_model(model: Any, path: Path, name: Path, permutation: int = 0) -> None:
    """Write to `path` in the format that `name` has. The model's cones are rewritten in place.

    Raises ValueError or RuntimeError if the format cannot hold the model.
    """
    kind = format_of(name)
    require_honoured(model, f"an .{kind} file", also=["SOSConstraint"] * (kind != "cbf"))
    with tempfile.TemporaryDirectory() as folder, pyomo_quiet():
        plain = Path(folder, f"model.{kind}")
        if kind == "cbf":
            lines = _cbf_lines(CompiledModel(model, permutation=permutation))
            with plain.open("w", encoding="ascii", newline="\n") as file:
                file.writelines(f"{line}\n" for line in lines)
        else:
            _write_with_pyomo(model, plain, kind, permutation)
        with plain.open("rb") as source, path.open("wb") as target:
            if name.suffix.lower() != ".gz":
                shutil.copyfileobj(source, target)
                return
            with gzip.GzipFile("", "wb", fileobj=target, mtime=0) as packed:  # the same every time
                shutil.copyfileobj(source, packed)


def _write_with_pyomo(model: Any, path: Path, kind: str, permutation: int) -> None:
    _state_cones_plainly(model)
    options: dict[str, Any] = {"symbolic_solver_labels": True}
    if kind == "mps":  # some readers know no OBJSENSE
        options["skip_objective_sense"] = only_objective(model).is_minimizing()
    if permutation:
        compiled = CompiledModel(model, permutation=permutation)
        rows = [*compiled.rows, *(cone.constraint for cone in compiled.cones)]
        for option, order in ("row_order", rows), ("column_order", compiled.variables):
            options[option] = ComponentMap((own, place) for place, own in enumerate(order))
    model.write(str(path), format=kind, io_options=options)
    if kind == "lp" and b" ^ 2" in (text := path.read_bytes()):  # SCIP misreads the spaces
        path.write_bytes(text.replace(b" ^ 2", b"^2"))


def _state_cones_plainly(model: Any) -> None:
    """Solvers know a cone only as squares of plain variables, below that of one which is >= 0."""
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    entries, ties = pyo.VarList(), pyo.ConstraintList()
    model.add_component(unique_component_name(model, "cone_entry"), entries)
    model.add_component(unique_component_name(model, "cone_entry_is"), ties)
    for constraint in constraints:
        body = constraint.to_bounded_expression()[1]
        linear = not hasattr(body, "polynomial_degree") or body.polynomial_degree() in (0, 1)
        if linear or (cone := constraint_as_cone(constraint)) is None:
            continue
        bound, *vector = members = [entries.add() for _ in cone.rows]
        bound.setlb(0)
        for member, row in zip(members, cone.rows, strict=True):
            ties.add(member - row == 0)
        constraint.set_value(sum(entry**2 for entry in vector) <= bound**2)


def _cbf_lines(compiled: CompiledModel) -> Iterator[str]:
    """The Conic Benchmark Format, version 1: blocks of `A x + b`, each of which lies in a cone."""
    form, sign = compiled.form, compiled.sign
    if form.hessian is not None:
        raise ValueError("its objective is quadratic")
    # The format has no bounds, so those are rows.
    rows = OneSidedRows.split(
        sparse.vstack([form.linear, sparse.eye_array(form.column_count)], "csr"),
        np.append(form["row_lower"], form["lower"]),
        np.append(form["row_upper"], form["upper"]),
    )
    matrix = sparse.vstack([rows.matrix, form.conic], "coo")
    constants = np.append(-rows.sides, form["constant"])
    blocks = [f"{_CBF_DOMAINS[sense]} 1" for sense in rows.senses]
    blocks += [f"Q {size}" for size in form.cone_sizes]
    if form.impossible or not math.isfinite(constants.sum()):
        raise ValueError("a bound or a side is infinite on the wrong side")

    yield "# The variables, by number:"
    yield from (f"# {j} {name_in_file(x)}" for j, x in enumerate(compiled.variables))
    yield from ("", "VER", "1", "", "OBJSENSE", "MIN" if sign == 1 else "MAX")
    yield from ("", "VAR", f"{form.column_count} 1", f"F {form.column_count}")
    yield from _cbf_section("INT", np.flatnonzero(form.integer))
    yield from ("", "CON", f"{len(constants)} {len(blocks)}", *blocks)
    priced, given, used = np.flatnonzero(form["cost"]), np.flatnonzero(constants), matrix.data != 0
    yield from _cbf_section("OBJACOORD", priced, sign * form["cost"][priced])
    yield from ("", "OBJBCOORD", repr(sign * form.offset))
    yield from _cbf_section("ACOORD", matrix.row[used], matrix.col[used], matrix.data[used])
    yield from _cbf_section("BCOORD", given, constants[given])


def _cbf_section(keyword: str, *columns: Any) -> Iterator[str]:
    if len(columns[0]):
        yield from ("", keyword, str(len(columns[0])))
        lines = zip(*(column.tolist() for column in columns), strict=True)
        yield from (" ".join(map(repr, line)) for line in lines)
