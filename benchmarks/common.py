"""What the benchmark scripts share: the public data, arguments and table rows."""

import argparse
import csv
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import truckdrone


def public(name: str) -> Path:
    """A folder of public instances; docs/benchmarks.md says where each comes from."""
    root = os.environ.get("TRUCKDRONE_BENCHMARKS")
    if not root or not (Path(root) / name).is_dir():
        sys.exit(f"set TRUCKDRONE_BENCHMARKS to a folder that holds {name}/")
    return Path(root) / name


def values(name: str) -> list[dict[str, str]]:
    with (public(name) / "values.csv").open() as file:
        return list(csv.DictReader(file))


def warm_up(problem: str, customers: int = 30) -> None:
    """Load the libraries and kernels, which a benchmark should not time."""
    for size in (5, customers):
        truckdrone.solve(truckdrone.generate(problem, size), time_limit=0.5)


def objectives(results: Iterable[truckdrone.Result]) -> list[float]:
    """The checked objectives; a run without a plan ends the benchmark."""
    return [sys.exit(f"no plan: {r}") if r.objective is None else r.objective for r in results]


def row(*cells: object) -> None:
    """A row of a Markdown table."""
    shown = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(shown), "|", flush=True)


def main(*parts: Callable[[], None]) -> None:
    """Run the parts named on the command line, or all."""
    named = {part.__name__.replace("_", "-"): part for part in parts}
    lines = (f"  {name}: {part.__doc__}" for name, part in named.items())
    parser = argparse.ArgumentParser(
        epilog="\n".join(lines), formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", choices=[*named, []], metavar="PART")
    for name in parser.parse_args().parts or named:
        print(f"\n{name}: {named[name].__doc__}", flush=True)
        named[name]()
