"""A plan as a chain of operations, each from one meeting of truck and drones to the next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Operation:
    truck: tuple[str, ...]
    flights: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Plan:
    operations: tuple[Operation, ...]
