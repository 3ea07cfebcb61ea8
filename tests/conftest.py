import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

from truckdrone import cli
from truckdrone.solvers_config.registry import BACKENDS, backend_named

ROOT = Path(__file__).parents[1]
#: Problems that share kernels go together.
_KERNEL_GROUPS = [
    "mvdrp gapdp mdrp-obstacles horsefly mdrp tsp mfstsp",
    "vrpd htdd fstsp tspd pdstsp",
]


def pytest_sessionstart(session):
    """Compile each kernel once, rather than once in every worker of pytest-xdist."""
    drivers = ROOT / "drivers"
    if getattr(session.config.option, "numprocesses", None) and not any(drivers.rglob("*.nbi")):
        command = [sys.executable, "-m", "truckdrone", "compile"]
        commands = [[*command, *group.split()] for group in _KERNEL_GROUPS]
        for process in [subprocess.Popen(c, stdout=subprocess.DEVNULL) for c in commands]:
            process.wait()


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all that the tests have imported


def sample_for(solver, cases, turn):
    """The default solver gets every case, and the others take turns at a fifth of them."""
    return [*cases] if solver == "highs" else [*cases][(turn + len(solver)) % 5 :: 5]


def usable(name):
    return backend_named(name).state()[0] in ("ready", "licensed")


def solvers_with(capability):
    return [
        pytest.param(
            name, marks=pytest.mark.skipif(not usable(name), reason=f"{name} is not usable")
        )
        for name in BACKENDS
        if capability in backend_named(name).capabilities
    ]


@pytest.fixture(params=[*solvers_with("integers"), "pyomo:highs"])
def solver(request):
    """A test that names `solver` runs on every backend for integer models."""
    return request.param


@pytest.fixture(params=[p for p in solvers_with("cones") if p.values != ("slsqp",)])
def cone_solver(request):
    """Every backend that proves a cone program's optimum."""
    return request.param


@pytest.fixture(scope="session")
def public():
    """The folder of public benchmark sets."""
    folder = os.environ.get("TRUCKDRONE_BENCHMARKS")
    if not folder:
        pytest.skip("TRUCKDRONE_BENCHMARKS does not name the folder of public instances")
    return Path(folder)


@pytest.fixture
def run(monkeypatch, capfd, tmp_path):
    """Run a command line in a scratch folder that holds small.csv: (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.csv").write_text("id,x,y\nD,0,0\na,4,0\nb,4,3\n[b]$c$,0,3\n")

    def command(line):
        monkeypatch.setattr(sys, "argv", ["truckdrone", *line.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capfd.readouterr()

    return command
