"""A study's cases (an instance with its parameters), and the cells that solve each."""

import csv
import io
import os
import pickle
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from truckdrone.api.instances import generate, read
from truckdrone.api.user_formulation import builder_options, find_formulation
from truckdrone.api.user_method import find_method
from truckdrone.catalogue import problem_named
from truckdrone.catalogue.problem import Problem
from truckdrone.catalogue.user_files import file_and_name
from truckdrone.data.further_files import FURTHER_FILES
from truckdrone.data.reading import READING, count_instances
from truckdrone.data.text import number, read_text
from truckdrone.drivers.core.references import module_of
from truckdrone.drivers.core.run import Formulation
from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.instance import Instance, parameters_of
from truckdrone.models.parameters import convert, declared, jsonable, require_known
from truckdrone.solvers_config.opening import require_usable
from truckdrone.solvers_config.settings import Settings
from truckdrone.studies import spec
from truckdrone.studies.fingerprints import (
    digest,
    instance_digest,
    method_digest,
    own_sources,
    source_digest,
)
from truckdrone.studies.job import Job


@dataclass
class Case:
    name: str
    #: As the study file gives them.
    settings: dict[str, Any]
    #: The file to read; or else the generator's seed.
    source: Path | int
    digest: str = ""
    #: A digest of the columns that only a user's own code reads; empty if there are none.
    own_columns: str = ""
    reference: float | None = None


class Setup(NamedTuple):
    """A solver, and what it is told."""

    solver: str | None
    configuration: str | None
    options: dict[str, Any]
    threads: int


@dataclass(frozen=True)
class Cell:
    case: Case
    problem: str
    method: str
    formulation: str | None
    setup: Setup
    seed: int
    permutation: int
    options: dict[str, Any]
    #: The same for the same work, whatever else the study holds.
    key: str


class Cells:
    """One grid. Making it reads every instance and formulation, so that nothing fails later."""

    def __init__(self, grid: spec.Grid, folder: Path) -> None:
        self.grid, self.folder = grid, folder
        self.problem = problem_named(self._located(grid.problem))
        names = spec.listed(grid.methods or ("model" if grid.formulations else "auto"))
        self._methods = {name: find_method(self.problem, self._located(name))[1] for name in names}
        self._formulations = {
            name: find_formulation(self.problem, self._located(name))
            for name in spec.listed(grid.formulations or [])
        }
        self._sources = {
            name: self._own_sources(name) for name in (grid.problem, *names, *self._formulations)
        }
        self._digests: dict[str, str] = {}
        self._bundled_code = {name: method_digest(self._modules_of(name)) for name in names}
        self._pickled: tuple[Case | None, bytes] = None, b""
        settings = grid.set | grid.sweep
        of_instance = [
            *parameters_of(self.problem.instance),
            *READING,
            *self.problem.instance.reading_options,
        ]
        options = {
            (method, formulation): self._options(method, formulation)
            for method in names
            for formulation in self._formulations_of(method)
        }
        require_known(
            settings, [*of_instance, *{k: 0 for own in options.values() for k in own}], "setting"
        )
        self.setups = list(self._setups())
        self._solves = [
            (method, formulation, setup, {k: convert(k, own[k][0], v) for k, v in given.items()})
            for (method, formulation), own in options.items()
            for setup in self.setups
            for given in spec.combinations(
                {k: v for k, v in settings.items() if k in own and k not in of_instance}
            )
        ]
        for name in [*self._formulations, *self.problem.formulations]:  # as they are at the start
            self.source_digest(name)
        self._references = self._read_references()
        self.cases = list(self._cases({k: v for k, v in settings.items() if k in of_instance}))
        for case in self.cases:
            instance = self.instance(case)
            case.digest = instance_digest(instance)
            if instance.sites.unread_columns or self.problem.base is not None:
                case.own_columns = digest(instance.sites.own_columns, instance.sites.column_texts)
            if self.problem.base is not None:  # the variant's source is part of the problem
                own = source_digest(self._sources[grid.problem])
                case.digest = digest(case.digest, case.own_columns, own)

    def _located(self, name: str) -> str:
        """A name whose FILE.py, if it has one, is relative to the study's file."""
        file, _ = file_and_name(name)
        return (
            name if file is None else f"{spec.located(file, self.folder)}{name.removeprefix(file)}"
        )

    def _own_sources(self, name: str) -> dict[str, str]:
        file, _ = file_and_name(name)
        return {} if file is None else own_sources(spec.located(file, self.folder))

    def _modules_of(self, method: str) -> list[str]:
        """Those of the checker, and of a bundled method's driver."""
        base = self.problem.base or self.problem
        entries = [self._methods[method], base.method("model")][: 1 + (base is not self.problem)]
        drivers = [module_of(entry.driver) for entry in entries]
        return [base.check.__module__, base.instance.__module__, *drivers]

    def _formulations_of(self, method: str) -> list[str | None]:
        """A method that can use none of the study's formulations runs once, with its own."""
        kinds = {formulation.kind for formulation in self._formulations.values()}
        return list(self._formulations) if kinds & set(self._methods[method].takes) else [None]

    def _options(self, method: str, formulation: str | None) -> dict[str, tuple[Any, Any]]:
        """Of the method, and of the builder that it is given."""
        own = self.problem.own_formulation if method in self.problem.methods else None
        builder = own if formulation is None else self._formulations[formulation]
        of_builder = {} if builder is None else builder_options(builder)
        return of_builder | declared(self._methods[method].function)

    def uses(self) -> dict[str, bool]:
        """For each formulation, solver and solver option of the grid, whether a cell uses it."""
        methods = self._methods.values()
        taken = {kind for method in methods for kind in method.takes}
        solves = any(method.uses_solver for method in methods)
        uses = {}
        for name, formulation in self._formulations.items():
            kind = formulation.kind
            needs = "the instance" if kind == "whole" else "an order as its second argument"
            uses[f"the formulation {name}, which takes {needs}"] = kind in taken
        uses |= {f"the solver {name}": solves for name in spec.listed(self.grid.solvers or [])}
        uses |= {f"the configuration {name}": solves for name in self.grid.configurations}
        uses |= {"permutations": solves} if self.grid.permutations > 1 else {}
        return uses | {f"the solver option {name}": solves for name in self.grid.solver_options}

    def _setups(self) -> Iterator[Setup]:
        """The grid's `solvers`, and then its `configurations`, each over its `solver_options`."""
        grid = self.grid
        solvers = spec.listed(grid.solvers) if grid.solvers or not grid.configurations else []
        plain = [(None, spec.Configuration(solver)) for solver in solvers]
        for name, given in [*plain, *grid.configurations.items()]:
            for options in spec.combinations(grid.solver_options | given.options):
                with suppress(SolverError):  # missing here; a worker will say whether it has it
                    if given.solver is not None or options:
                        require_usable(Settings(given.solver, options=options))
                for threads in spec.listed(given.threads):
                    yield Setup(given.solver, name, options, threads)

    def _read_references(self) -> dict[Path, list[dict[str, str]]]:
        found: dict[Path, list[dict[str, str]]] = {}
        if self.grid.reference is not None:
            file, column = (
                spec.located(self.grid.reference.file, self.folder),
                self.grid.reference.column,
            )
            for row in csv.DictReader(io.StringIO(read_text(file)), restval=""):
                if not {"instance", column} <= row.keys():
                    raise InputError(f"{file} needs the columns instance and {column}")
                path = file.parent / row["instance"]
                path = path if path.exists() else next(path.parent.glob(f"{path.name}.*"), path)
                found.setdefault(path, []).append(row)
        return found

    def _reference(self, path: Path, settings: dict[str, Any]) -> float | None:
        def same(cell: str, value: Any) -> bool:
            return cell == str(value) or (
                not isinstance(value, str) and number(cell, str(path)) == value
            )

        for row in self._references.get(path, ()):
            assert self.grid.reference is not None
            if all(same(row[name], value) for name, value in settings.items() if name in row):
                return number(row[self.grid.reference.column], f"the reference for {path}")
        return None

    def _cases(self, settings: dict[str, Any]) -> Iterator[Case]:
        if self.grid.generator is not None:
            options = {"seeds": 1} | self.grid.generator
            design = problem_named(str(options["design"])) if "design" in options else self.problem
            known = ["customers", "seeds", "design", *declared(design.generate)]
            require_known(options, known, "key in [generator]:")
            try:
                seeds = spec.seeds_of(msgspec.convert(options.pop("seeds"), spec.Seeds))
            except msgspec.ValidationError as error:
                raise InputError(f"the generator's seeds: {error}") from None
            for given, seed in product(
                spec.combinations({"customers": 10} | options | settings), seeds
            ):
                yield Case(f"generated-{given['customers']}-{seed}", given, seed)
            return
        patterns = spec.listed(self.grid.instances or [])
        paths = [path for pattern in patterns for path in spec.matching(pattern, self.folder)]
        for path in dict.fromkeys(paths or self._references):
            outside = (
                not path.is_relative_to(self.folder) or ".." in path.relative_to(self.folder).parts
            )
            name = Path(*path.parts[-2:]) if outside else Path(os.path.relpath(path, self.folder))
            count = 1 if "index" in settings else count_instances(path, settings.get("encoding"))
            every = {"index": list(range(count))} if count > 1 else {}
            for given in spec.combinations(every | settings):
                index = f"#{given['index']}" if "index" in given else ""
                yield Case(
                    name.as_posix() + index, given, path, reference=self._reference(path, given)
                )

    def instance(self, case: Case) -> Instance:
        given: dict[str, Any] = {
            k: spec.located(str(v), self.folder) if k in FURTHER_FILES else v
            for k, v in case.settings.items()
        }
        try:
            if isinstance(case.source, int):
                return generate(self.problem, given.pop("customers"), seed=case.source, **given)
            return read(self.problem, case.source, **given)
        except InputError as error:
            raise InputError(f"the instance {case.name}: {error}") from None

    def source_digest(self, formulation: str | None) -> str:
        """Of a formulation of the study, or of a bundled one that a method chose itself."""
        if formulation and formulation not in self._digests:
            sources = self._sources.get(formulation) or _importing(self.problem, formulation)
            self._digests[formulation] = source_digest(sources)
        return self._digests.get(formulation or "", "")

    def of(self, case: Case) -> Iterator[Cell]:
        grid = self.grid
        for (method, formulation, setup, options), seed, permutation in product(
            self._solves, spec.seeds_of(grid.seeds), range(grid.permutations)
        ):
            if permutation and not (formulation or self._methods[method].uses_solver):
                continue
            work = method, formulation, setup, seed, permutation, options
            key = digest(grid.name, case.name, case.digest, *work, grid.time_limit)
            key = digest(key, self._bundled_code[method], self._keeps_log(method))
            if self._sources[method]:
                key = digest(key, case.own_columns, source_digest(self._sources[method]))
            elif case.own_columns and self._sources.get(formulation or ""):
                key = digest(key, case.own_columns)
            yield Cell(case, grid.problem, *work, key)

    def _keeps_log(self, method: str) -> bool:
        """Another method may solve thousands of models, and their logs would slow it."""
        return method == "model" if self.grid.logs is None else self.grid.logs

    def models(self) -> Iterator[tuple[str | None, Formulation | None, dict[str, Any], int]]:
        """For each way of solving: its formulation's name, that itself, its options, an order."""
        for _, name, _, options in self._solves:
            formulation = self._formulations[name] if name else self.problem.own_formulation
            known = builder_options(formulation) if formulation else {}
            own = {key: value for key, value in options.items() if key in known}
            yield from ((name, formulation, own, k) for k in range(self.grid.permutations))

    def job(self, cell: Cell) -> Job:
        """All that a worker needs, as it may share no files with us."""
        if self._pickled[0] is not cell.case:
            instance: Any = self.instance(cell.case)
            if self.problem.base is not None:
                values = {name: getattr(instance, name) for name in parameters_of(type(instance))}
                instance = instance.sites, values
            self._pickled = cell.case, pickle.dumps(instance)
        grid, names = self.grid, (cell.problem, cell.method, cell.formulation)
        sources = {name: self._sources[name] for name in names if name is not None}
        arguments = {
            "solver": cell.setup.solver,
            "seed": cell.seed,
            "threads": cell.setup.threads,
            "solver_options": cell.setup.options
            | ({"permutation": cell.permutation} if cell.permutation else {}),
        }
        work = *names, sources, arguments | cell.options
        limits = grid.time_limit, grid.memory_limit
        return Job(self._pickled[1], *work, *limits, self._keeps_log(cell.method))


def cells_of(file: Path) -> list[Cells]:
    """The grids of a study file, checked as a whole."""
    stated = spec.read_grids(file)
    spec.require_public_data(stated)
    grids = [Cells(grid, file.resolve().parent) for grid in stated]
    uses = [pair for grid in grids for pair in grid.uses().items()]
    for name, _ in uses:
        if (name, True) not in uses:
            raise InputError(f"no method of this study can use {name}")
    return grids


def _importing(problem: Problem, formulation: str) -> dict[str, str]:
    module = problem.formulations.get(formulation)
    return {"": f"import {module}"} if module else {}


def described(cell: Cell, grid: spec.Grid) -> dict[str, Any]:
    """The settings that tell this cell from others, for the reports."""
    named = {} if grid.name is None else {"grid": grid.name}
    return {
        k: jsonable(v)
        for k, v in (named | cell.case.settings | cell.options).items()
        if k not in ("index", "design")
    }
