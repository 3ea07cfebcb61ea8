"""What the benchmark scripts share: arguments and table rows."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path


def data_folder(name: str) -> Path:
    """A public set of instances."""
    if "TRUCKDRONE_BENCHMARKS" not in os.environ:
        sys.exit("name the folder of public instances in TRUCKDRONE_BENCHMARKS")
    return Path(os.environ["TRUCKDRONE_BENCHMARKS"]) / name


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
