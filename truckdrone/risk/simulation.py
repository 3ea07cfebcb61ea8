"""What `simulate` returns."""

from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from truckdrone.api.instances import AnyPath
from truckdrone.drivers.scenarios.estimates import (
    Estimate,
    mean_of,
    quantile_of,
    share_of,
    tail_terms,
)
from truckdrone.drivers.scenarios.legs import PLANNED, STRONGEST_WIND, Legs
from truckdrone.drivers.scenarios.steps import Steps
from truckdrone.models.display import text_table
from truckdrone.models.errors import InputError
from truckdrone.models.geometry import Floats, Ints
from truckdrone.models.instance import Instance
from truckdrone.models.parameters import Count, Fraction, convert
from truckdrone.models.routing import check
from truckdrone.models.schedule import Schedule
from truckdrone.models.variant import objective_of, own_objective
from truckdrone.models.windows import day_start, is_late
from truckdrone.risk.scenario import Scenario

_DRAWN = slice(PLANNED + 1, None)
Statistics = dict[str, dict[str, Estimate]]


class FlightRisk(NamedTuple):
    """A flight by its ids, the share of scenarios in which it overruns, and its mean overrun."""

    launch: str
    customers: tuple[str, ...]
    land: str
    probability: float
    mean_overrun: float


class Simulation:
    """A plan under many scenarios. Each array has a number for each of them."""

    def __init__(self, instance: Instance, schedule: Schedule, legs: Legs) -> None:
        self._instance, self._schedule, self._legs = instance, schedule, legs
        self._steps = Steps(legs, schedule._plan)
        self._timing = self._steps.timed()
        self._makespans: Floats = self._timing.ends.max(axis=0)
        #: When the last vehicle is done.
        self.makespans = self._makespans[_DRAWN]
        #: The time by which flights outlast their batteries, summed over the flights.
        self.overruns: Floats = self._timing.overruns.sum(axis=0)[_DRAWN]

    @cached_property
    def _served(self) -> tuple[Ints, Floats]:
        """The customers who are served, and when."""
        nodes, timed = np.flatnonzero(self._schedule.served), self._legs.instance
        rows = nodes if timed.end == self._instance.end else self._renumbered(nodes)
        return nodes, self._timing.served_at[rows, _DRAWN]

    def _renumbered(self, nodes: Ints) -> list[int]:
        """For a plan whose stops between the sites count as further customers."""
        return [self._legs.instance.node_of[self._instance.ids[node]] for node in nodes]

    @cached_property
    def lateness(self) -> Floats:
        """The time by which services and returns are past their due times, summed over them."""
        instance, (nodes, served_at) = self._schedule._instance, self._served
        due = np.concatenate([instance.windows.due[nodes], self._steps.closings])  # type: ignore
        limited = np.isfinite(due)
        times, due = (
            np.vstack([served_at, self._timing.ends[:, _DRAWN]])[limited],
            due[limited, None],
        )
        return np.asarray(((times - due) * is_late(times, due, day_start(instance))).sum(axis=0))

    def _base_objectives(self) -> Floats:
        """Distances, fees and prizes stay as they were planned."""
        general, timing, steps = self._legs.instance.general, self._timing, self._steps
        trucks = timing.ends[: steps.trucks].sum(axis=0)
        aloft = (timing.arrived - timing.launched)[: steps.carried].sum(axis=0)
        varying = self._makespans + general.cost_weight * (trucks + general.drone_cost * aloft)
        varying = general.wage * trucks if general.objective == "cost" else varying
        return np.asarray(varying[_DRAWN] + (self._schedule.base_objective - varying[PLANNED]))

    @cached_property
    def objectives(self) -> Floats:
        """The problem's objective. That of a variant is called for each scenario."""
        values = self._base_objectives()
        if not own_objective(self._instance):
            return values
        planned, (nodes, times), trucks = self._schedule, self._served, self._steps.trucks

        def scenario(number: int) -> Scenario:
            served_at, ends = planned.served_at.copy(), planned.ends.copy()
            served_at[nodes], served_at[self._instance.end] = (
                times[:, number],
                self.makespans[number],
            )
            ends[:trucks] = self._timing.ends[:trucks, _DRAWN][:, number]
            return Scenario(
                planned,
                self._steps,
                PLANNED + 1 + number,
                makespan=float(self.makespans[number]),
                base_objective=float(values[number]),
                served_at=served_at,
                ends=ends,
            )

        return np.array([objective_of(self._instance, scenario(k)) for k in range(len(values))])

    def _measures(self) -> dict[str, Floats]:
        return {
            "makespan": self.makespans,
            "objective": self.objectives,
            "overrun": self.overruns,
            "lateness": self.lateness,
        }

    def summary(self, level: float = 0.95) -> Statistics:
        """By measure: its mean, its median, and its quantile and CVaR at this level.

        The overrun and the lateness also have the `probability` of being above 0.
        """
        level = convert("level", Fraction, level)
        found = {
            name: {
                "mean": mean_of(values),
                "median": quantile_of(values, 0.5),
                "quantile": quantile_of(values, level),
                "cvar": mean_of(tail_terms(values, level)),
            }
            for name, values in self._measures().items()
        }
        found["overrun"]["probability"] = share_of(self.overruns > 0)
        found["lateness"]["probability"] = share_of(self.lateness > 0)
        return found

    def compare(self, other: "Simulation", level: float = 0.95) -> Statistics:
        """By measure, how far the mean and the CVaR of the other plan are above those of this one.

        Both must have met the same scenarios, which is what makes the intervals narrow.
        """
        if not isinstance(other, Simulation):
            raise InputError(f"compare takes another simulation, not {type(other).__name__}")
        ours, theirs = self._legs, other._legs
        same = ours.noise == theirs.noise and self._instance.ids == other._instance.ids
        same &= ours.given.keys() == theirs.given.keys()
        if not (same and all(np.array_equal(v, theirs.given[k]) for k, v in ours.given.items())):
            raise InputError("to compare two plans, simulate both with the same sites and settings")
        level, others = convert("level", Fraction, level), other._measures()
        return {
            name: {
                "mean": mean_of(others[name] - values),
                "cvar": mean_of(tail_terms(others[name], level) - tail_terms(values, level)),
            }
            for name, values in self._measures().items()
        }

    def _risky(self, count: int) -> list[tuple[list[int], FlightRisk]]:
        ids, found = self._legs.instance.ids, []
        for way, overruns in zip(self._steps.ways, self._timing.overruns[:, _DRAWN], strict=True):
            launch, *customers, land = (ids[node] for node in way)
            risk = float((overruns > 0).mean()), float(overruns.mean())
            found += [(way, FlightRisk(launch, tuple(customers), land, *risk))] * (risk[0] > 0)
        found.sort(key=lambda own: (own[1].probability, own[1].mean_overrun), reverse=True)
        return found[: convert("count", Count, count)]

    def riskiest(self, count: int = 5) -> list[FlightRisk]:
        """The flights that outlast their batteries most often. Those that never do are left out."""
        return [risk for _, risk in self._risky(count)]

    @property
    def notes(self) -> list[str]:
        """Sentences on what was assumed."""
        legs, notes = self._legs, []
        if legs.storms:
            notes.append(
                f"in {legs.storms} scenarios, the wind was cut to {STRONGEST_WIND:.0%} of the "
                "slowest drone's speed"
            )
        nodes, sites = legs.instance.ids, legs.instance.sites.ids
        if legs.given and len(nodes) == len(sites) and nodes != tuple(sites):
            notes.append("the matrices are read in the order of `instance.ids`: destination last")
        return notes

    def plot(self, path: AnyPath | None = None, *, level: float = 0.95) -> Any:
        """A figure of the distributions, and a map with the riskiest flights. It may be saved."""
        from truckdrone.plots.figures import save_picture
        from truckdrone.plots.risk import risk_figure

        xy, base = self._legs.instance.xy, self._schedule._instance
        flights = [] if xy is None else [(xy[way], own.probability) for way, own in self._risky(5)]
        figure = risk_figure(
            base,
            check(base, self._schedule._plan),  # type: ignore[arg-type]
            self._measures(),
            self.summary(level),
            level,
            flights,
        )
        return save_picture(figure, None if path is None else Path(path))

    def report(self, level: float = 0.95) -> str:
        """The summary and the riskiest flights as text."""
        lines = [
            f"{len(self.makespans):,} scenarios; the planned makespan is "
            f"{self._makespans[PLANNED]:.6g}. In brackets are 95% confidence intervals.",
            statistics_table(self.summary(level), level),
        ]
        lines += [
            f"The flight {' - '.join([own.launch, *own.customers, own.land])} outlasts its battery "
            f"in {own.probability:.1%} of the scenarios."
            for own in self.riskiest()
        ]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])

    def __repr__(self) -> str:
        return self.report()


def statistics_table(statistics: Statistics, level: float) -> str:
    """Without the measures that repeat the makespan or are always 0."""
    shown = {
        name: own
        for name, own in statistics.items()
        if name == "makespan" or (any(own["mean"]) and _differ(own, statistics["makespan"]))
    }
    titles = {"quantile": f"{100 * level:g}% quantile", "cvar": f"{100 * level:g}% CVaR"}
    kinds = dict.fromkeys(kind for own in shown.values() for kind in own)
    rows = [[titles.get(k, k), *(str(own.get(k, "")) for own in shown.values())] for k in kinds]
    return text_table([["", *shown], *rows])


def _differ(first: dict[str, Estimate], second: dict[str, Estimate]) -> bool:
    return not np.allclose(first["mean"], second["mean"], rtol=1e-12, atol=1e-12)
