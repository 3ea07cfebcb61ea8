"""`verify`: look for an instance on which a formulation is wrong, and make it small."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.api.instances import generate
from truckdrone.api.solving import checked_settings
from truckdrone.api.user_formulation import Builder, builder_options, find_formulation, with_options
from truckdrone.catalogue import problem_named
from truckdrone.data.files import require_writable
from truckdrone.data.writing import instance_text, write_instance
from truckdrone.drivers.core.conflicts import ENTRIES
from truckdrone.drivers.core.run import Formulation, Run
from truckdrone.models.errors import InputError, SolverError
from truckdrone.models.instance import parameters_of
from truckdrone.models.parameters import PositiveCount, Seed, convert, seconds_allowed
from truckdrone.solvers_config.deadline import Deadline
from truckdrone.verifying.enumeration import ENUMERATIONS
from truckdrone.verifying.instances import simpler, varied, with_random_columns, with_random_windows
from truckdrone.verifying.trial import Flaw, Undecided, flaw_on

#: The numbers of customers, in turn. Most flaws need three or four to show.
_SIZES = (1, 2, 3, 4, 3, 4, 3, 4, 5)
#: One instance may take this share of the time limit, so that a hard one does not end the search.
_SHARE_PER_INSTANCE = 0.2
#: Shrinking gets at least this long, even if the flaw was found at the last moment.
_SHRINKING_SECONDS = 5.0
#: The search ends once it has skipped so many instances for each one that it could compare.
_MOST_REFUSALS = 20


@dataclass(frozen=True)
class Verification:
    """What `verify` found. It is true if the formulation was right on every instance."""

    formulation: str
    #: How many instances were compared, and how many the formulation refused or did not finish.
    instances: int
    skipped: int
    flaw: Flaw | None
    #: Why the last of those was skipped.
    skipped_because: str = ""

    def __bool__(self) -> bool:
        return self.flaw is None

    def __str__(self) -> str:
        if (flaw := self.flaw) is None:
            skipped = f" Skipped: {self.skipped} ({self.skipped_because})." * bool(self.skipped)
            return f"{self.formulation} is right on all {self.instances} instances.{skipped}"
        lines = [f"{self.formulation} {flaw.kind}:", *(f"- {reason}" for reason in flaw.reasons)]
        for violation in flaw.violations:
            missing = violation.constraint.startswith(ENTRIES)
            lines.append(f"- {violation}" if missing else f"- the plan is cut off by {violation}")
        count = len(flaw.instance.customers)
        lines += ["", f"The counterexample has {count} customer{'s' * (count != 1)}:", ""]
        return "\n".join([*lines, instance_text(flaw.instance)])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the counterexample as a table, and beside it a .png picture of both plans."""
        from truckdrone.plots.comparison import comparison_figure
        from truckdrone.plots.figures import save

        if (flaw := self.flaw) is None:
            raise InputError("there is no counterexample to save")
        write_instance(flaw.instance, Path(path))
        plans = {"the model's plan": flaw.model_plan, "the best valid plan": flaw.best_plan}
        save(comparison_figure(flaw.instance, plans), Path(f"{Path(path).with_suffix('')}.png"))


def verify(
    problem: Any,
    formulation: Builder | None = None,
    *,
    solver: str | None = None,
    time_limit: float | None = 45,
    instances: int = 500,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Verification:
    """Try a formulation against the exact method on tiny instances, until one shows a flaw.

    Args:
        problem: A name, a subclass of `Variant`, or ``"FILE.py:Class"``.
        formulation: A name, a function, or ``"FILE.py:function"``. By default, that of ``"model"``.
        solver: A name from ``truckdrone list``.
        time_limit: The search ends after so many seconds.
        instances: It also ends after so many instances.
        seed: The seed from which the instances are drawn.
        output: A file in which a counterexample is saved as a table.
        **settings: The formulation's options, and parameters that all instances share. The other
            parameters are drawn at random.

    Returns:
        An object that is true if no flaw was found, and that prints as a report. Its `flaw` has
        `kind`, `instance`, `reasons`, `violations`, `model_plan` and `best_plan`.
    """
    entry = problem_named(problem)
    if formulation is None and entry.base is None:
        raise InputError("name the formulation to verify")
    chosen = find_formulation(entry, formulation or entry.name)
    options = {name: settings.pop(name) for name in builder_options(chosen) if name in settings}
    chosen = with_options(chosen, options)
    limit = seconds_allowed(time_limit)
    most, rng = (
        convert("instances", PositiveCount, instances),
        np.random.default_rng(convert("seed", Seed, seed)),
    )
    if output is not None:
        require_writable(Path(output))
    run = Run(Deadline(limit), checked_settings(solver))
    compared, skipped, because = 0, 0, ""
    listed = ENUMERATIONS.get(entry.base.name) if entry.base else None
    flaw, sizes = None, cycle(size for size in _SIZES if listed is None or size <= listed[1])
    columns: set[str] = set()
    default = parameters_of(entry.instance).get("time_windows", (bool, False))[1]
    built_in = "time_windows" in parameters_of((entry.base or entry).instance)
    windows = built_in and convert("time_windows", bool, settings.get("time_windows", default))
    without_windows = settings | {"time_windows": False} if windows else settings
    while flaw is None and compared < most and not run.deadline.passed:
        plain = generate(entry, next(sizes), seed=int(rng.integers(10**9)), **without_windows)
        instance = varied(plain, rng, settings)
        instance = with_random_windows(instance, rng) if windows else instance
        instance = with_random_columns(instance, columns, rng)
        try:
            flaw = flaw_on(instance, chosen, run.within(_SHARE_PER_INSTANCE * limit))
            compared += 1
        except (Undecided, InputError) as error:
            skipped += not run.deadline.passed
            because = str(error) or "a solve did not finish in its share of the time"
            if instance.columns_read - columns - {*instance.sites.own_columns}:
                continue  # the next instance has the column that this one lacked
            hopeless = skipped > _MOST_REFUSALS * (1 + compared)
            if isinstance(error, InputError) and (error.__cause__ or hopeless):
                raise
            if hopeless:
                break
        finally:
            columns |= instance.columns_read
    if run.deadline.reason == "interrupted" and flaw is None:
        raise KeyboardInterrupt  # what was tried so far is no verdict
    if not compared:
        raise SolverError(f"no instance was solved, so nothing is known of {chosen.name}")
    if flaw is not None:
        patient = replace(run, deadline=run.deadline.with_grace(_SHRINKING_SECONDS))
        flaw = _shrunk(flaw, chosen, patient, without_windows)
    found = Verification(chosen.name, compared, skipped, flaw, because)
    if flaw is not None and output is not None:
        found.save(output)
    return found


def _shrunk(flaw: Flaw, formulation: Formulation, run: Run, fixed: dict[str, Any]) -> Flaw:
    """The same kind of flaw, on an instance that cannot be made simpler."""
    for candidate in simpler(flaw.instance, fixed):
        if run.deadline.passed:
            break
        with suppress(Undecided, InputError):
            smaller = flaw_on(candidate, formulation, run)
            if smaller is not None and smaller.kind == flaw.kind:
                return _shrunk(smaller, formulation, run, fixed)
    return flaw
