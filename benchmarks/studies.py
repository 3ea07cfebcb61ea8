"""What running a study costs beyond its solves."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from common import main, row

import truckdrone


def _run(text: str, workers: int) -> tuple[float, float, list[tuple[int, int]]]:
    """Seconds on the wall and in the solves; and MB of the run and its solvers, once a second."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(text)
        command = [
            sys.executable,
            "-m",
            "truckdrone",
            "study",
            "run",
            "s.toml",
            f"--workers={workers}",
        ]
        began, sizes = time.perf_counter(), []
        process = psutil.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while process.is_running():
            with suppress(psutil.Error):
                solvers = sum(child.memory_info().rss for child in process.children())
                sizes.append((process.memory_info().rss >> 20, solvers >> 20))
                process.wait(1)
        seconds = time.perf_counter() - began
        return seconds, truckdrone.Study(Path(folder, "s.db")).cells().seconds.sum(), sizes


def speed_up() -> None:
    """50 MILPs, and 60 searches with a fixed number of moves; start-up included."""
    _compare("problem = 'fstsp'\nformulations = 'flow'\ngenerator = {customers = 6, seeds = 50}")
    _compare(
        "problem = 'tspd'\nset.iterations = 4_000_000\ngenerator = {customers = 60, seeds = 60}"
    )


def _compare(text: str) -> None:
    one, two = (_run(text, workers) for workers in (1, 2))
    row("", "one worker", "two", "ratio")
    row("s on the wall", one[0], two[0], one[0] / two[0])
    # With both cores busy, the machine itself may run each solve more slowly.
    row("s of solving, per worker", one[1], two[1] / 2, 2 * one[1] / two[1])


def tiny_cells() -> None:
    """10,000 cells on one worker, start-up and report included."""
    text = "problem = 'horsefly'\nmethods = 'greedy'\nset.collinear = true\n"
    seconds, solving, sizes = _run(text + "generator = {customers = 3, seeds = 10_000}", 1)
    row("ms per cell beyond its solve", (seconds - solving) / 10)
    row(
        "MB of the run and of its solver, along the way",
        *sizes[len(sizes) // 5 : -2 : len(sizes) // 6],
    )


if __name__ == "__main__":
    main(speed_up, tiny_cells)
