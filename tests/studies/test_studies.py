import csv
import io
import json
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, nullcontext, suppress

import pytest
from conftest import ROOT
from references import outside_solvers

import truckdrone
from truckdrone.drivers.core import sources
from truckdrone.studies import cluster, job, spec
from truckdrone.studies.cells import Cells, cells_of
from truckdrone.studies.running import _alone_on
from truckdrone.studies.store import opened

psutil = pytest.importorskip("psutil")
pytest.importorskip("distributed")
solving = pytest.importorskip("truckdrone.studies.solving")

MINE = """
import ctypes, os, signal
import pyomo.environ as pyo
from helper import base

def build(instance):
    return base(instance)

def longer(instance):
    m = base(instance)
    m.shorter = pyo.Constraint(expr=m.duration.expr >= 1.001 * {optimum})
    return m

def crash(instance):
    os.abort()

def hang(instance):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.pause()

def eat(instance):
    hoard = [b"x" * 10**7 for _ in range(50)]
    signal.pause()

def fault(instance):
    return 1 / 0
"""
SQUARE = "id,x,y\nD,0,0\na,4,0\nb,4,3\nc,0,3\n"
MANY = "problem = 'tsp'\nformulations = 'mine.py'\n[generator]\ncustomers = 4\nseeds = 12\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    # Or each process that a test starts would compile the whole package again.
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    (tmp_path / "mine.py").write_text(MINE.format(optimum=14))
    (tmp_path / "helper.py").write_text(
        "from truckdrone.formulations.tsp.dfj import build as base\n"
    )
    (tmp_path / "square.csv").write_text(SQUARE)
    return tmp_path


def study(folder, text, **options):
    (folder / "s.toml").write_text(text, "utf-8")
    return truckdrone.run_study(folder / "s.toml", folder / "r.db", **{"workers": 1} | options)


@pytest.fixture
def without_a_cluster(monkeypatch):
    """Call it to have later studies solved in this process, which spares seconds of starting up."""

    def records(client, jobs, say):
        return ((item, solving.solve(own, lambda *_: None)) for item, own in jobs)

    def begin():
        monkeypatch.setattr(cluster, "connected", lambda *_: nullcontext())
        monkeypatch.setattr(cluster, "records", records)

    return begin


def rows(folder):
    return list(csv.DictReader(io.StringIO(truckdrone.Study(folder / "r.db").to_csv())))


def stored(folder):
    with suppress(truckdrone.InputError), opened(folder / "r.db") as store:
        return len(store.rows(everything=False))
    return 0


def wait_for(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise AssertionError("it never happened")


def is_solving(worker):
    """Any child would not do: a Dask worker also runs short system commands as it starts."""
    with suppress(psutil.Error):
        return any("truckdrone.studies.solving" in child.cmdline() for child in worker.children())
    return False


@pytest.fixture
def start(folder):
    """Start a command in the folder; whatever is left of it is ended with the test."""
    started = []

    def command(*arguments, cwd=folder):
        silent = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
        started.append(psutil.Popen([sys.executable, "-m", *arguments], cwd=cwd, **silent))
        return started[-1]

    yield command
    for process in started:
        with suppress(psutil.Error):
            process.kill()
        process.wait()


@pytest.fixture(scope="module")
def expected():
    instances = (truckdrone.generate("tsp", 4, seed=seed) for seed in range(12))
    return [pytest.approx(truckdrone.solve(instance).objective) for instance in instances]


def test_a_grid_is_run_reported_and_kept_up_to_date(folder, run, capfd, without_a_cluster):
    odd = "=<b>50%_$x$.csv"
    (folder / odd).write_text(SQUARE)
    (folder / "known.csv").write_text("instance,truck_speed,value\nsquare.csv,2,7\n")
    text = """
        problem = "tsp"
        instances = ["square.csv", "=*.csv"]
        formulations = ["mtz", "mine.py:build", "mine.py:longer"]
        reference = { file = "known.csv", column = "value" }
        [sweep]
        truck_speed = [1, 2]
        [[grid]]
        [[grid]]
        formulations = "mtz"
        solvers = "clarabel"
    """
    found = study(folder, text)
    cells = found.cells()
    assert cells.status.value_counts().to_dict() == {"optimal": 10, "skipped": 4, "infeasible": 2}
    assert "does not handle integers" in cells[cells.status == "skipped"].reason.iloc[0]
    first = cells.iloc[0]
    assert (first.objective, first.formulation, first.solver) == (14, "mtz", "highs")
    assert 0 < first.lp_bound <= 14 and first.variables > 0 and first.build_seconds > 0
    assert first.cpu and "highspy" in json.loads(first.versions)
    assert cells.reference.dropna().tolist() == [7] * 4
    assert truckdrone.check(truckdrone.read("tsp", folder / "square.csv"), found.result(first.key))
    assert (
        found.summary().set_index("formulation").loc["mine.py:longer", "mean objective"].max() == 16
    )

    status, out, _ = run("study report r.db --html r.html --latex r.tex")
    page, table = (folder / "r.html").read_text("utf-8"), (folder / "r.tex").read_text()
    assert status == 0 and out.startswith("WARNING") and "proves 16 optimal" in out
    assert page.index("WARNING") < page.index("<table>") and page.count("data:image/svg+xml") == 3
    assert "http" not in page and table.startswith(r"\textbf{WARNING")
    assert "'" + odd in [
        row["instance"] for row in csv.DictReader(io.StringIO(run("study report r.db --csv")[1]))
    ]

    def to_run(text):
        study(folder, text)
        return capfd.readouterr().err.split("in the store, ")[1].split()[0]

    without_a_cluster()
    assert to_run(text) == "0"
    with (folder / "helper.py").open("a") as file:
        file.write("# changed\n")
    (folder / "square.csv").write_text(SQUARE.replace("4,3", "4,4"))
    (folder / odd).unlink()
    smaller = text.replace('"=*.csv"', '"sq*.csv"')
    assert to_run(smaller) == "8"
    with (folder / "helper.py").open("a") as file:
        file.write("# again\n")
    assert to_run(smaller.replace("[1, 2]", "[1, 3]")) == "6"
    assert {row["truck_speed"] for row in rows(folder)} == {"1", "3"}
    assert len(truckdrone.Study(folder / "r.db", everything=True).cells()) == 28


LABORATORY = """
problem = "tsp"
instances = "square.csv"
formulations = "mtz"
reference = { file = "known.csv", column = "value" }
[configurations.own]
solver = "highs"
options = { profile = "solver-defaults", presolve = ["on", "off"] }
[configurations.two]
solver = "highs"
threads = 2
[[grid]]
permutations = 2
[[grid]]
formulations = ["guided.py", "dfj"]
configurations = ["two"]
"""


def test_a_study_of_solvers_is_run_into_an_older_store_and_exported(folder, run):
    (folder / "known.csv").write_text("instance,value\nsquare.csv,14\n")
    (folder / "guided.py").write_text(
        "from truckdrone.formulations.tsp import mtz\n"
        "def build(i):\n    m = mtz.build(i)\n    m.user_cuts = lambda m: ()\n    return m\n"
    )
    older = stored_sample(1, folder / "r.db").cells()
    found = study(folder, LABORATORY)
    cells = found.cells().query("study == 's.toml'")
    assert found.cells().query("study != 's.toml'").seconds.tolist() == older.seconds.tolist()
    assert cells.configuration.tolist() == ["own"] * 4 + ["two"] * 4
    assert cells.permutation.tolist() == [0, 1] * 3 + [0, 0] and (cells.objective == 14).all()
    assert cells.presolve[:4].tolist() == ["on", "on", "off", "off"]
    assert cells.threads.tolist() == [1] * 4 + [2] * 4 and (cells.cpu_seconds > 0).all()
    third = cells.iloc[2]
    assert json.loads(third.solver_options) == {"presolve": "off", "profile": "solver-defaults"}
    assert third.presolved_variables == third.variables and third.iterations > 0
    assert "Presolve is switched off" in run(f"study log r.db {third.key}")[1]
    assert "warning: highs does not handle user cuts" in str(found)

    status, out, _ = run("study export s.toml --output models --format lp.gz --store r.db")
    manifest = list(csv.DictReader((folder / "models/manifest.csv").read_text().splitlines()))
    assert status == 0 and "1 not written: dfj adds constraints" in out
    assert [(row["formulation"], row["permutation"], bool(row["file"])) for row in manifest] == [
        *[("mtz", "0", True), ("mtz", "1", True), ("guided.py", "0", True), ("dfj", "0", False)]
    ]
    assert {(row["reference"], row["best"], row["proven"]) for row in manifest} == {
        ("14.0", "14.0", "yes")
    }
    assert manifest[0]["sha256"] != manifest[1]["sha256"]
    model = folder / "models" / manifest[1]["file"]
    assert outside_solvers.highs(model, folder / "s.sol") == pytest.approx(14)


def test_a_crash_a_hang_or_a_glutton_costs_one_cell(folder, monkeypatch):
    monkeypatch.setattr(job, "GRACE_SECONDS", 0.1)
    # Only the hang has a time limit: on a slow machine, any other cell could meet it first.
    text = """
        problem = "tsp"
        instances = "square.csv"
        memory_limit = 0.4
        [[grid]]
        formulations = "mine.py:fault"
        [[grid]]
        formulations = "mine.py:hang"
        time_limit = 0.5
        [[grid]]
        formulations = ["mine.py:eat", "mine.py:crash", "mine.py:build"]
    """
    cells = study(folder, text).cells()
    assert cells.stop_reason.tolist() == ["error", "hung", "memory_limit", "crashed", "completed"]
    assert cells.reason[0] == "mine.py:fault failed at line 26: ZeroDivisionError: division by zero"
    assert not psutil.Process().children()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("method = 'auto'", "did you mean 'methods'"),
        ("methods = ['fast']", "unknown tsp method 'fast'"),
        ("formulations = 'mine.py:nothing'", "defines no function"),
        ("solvers = 'simplex'", "unknown solver"),
        ("time_limit = -1", "time_limit"),
        ("[sweep]\ntruck_speed = [1, -2]", "truck_speed must be"),
        ("[sweep]\ntruck_speed = 1", "sweep"),
        ("[set]\nendurance = 1", "unknown setting 'endurance'"),
        ("[set]\niterations = 0.5", "iterations must be"),
        ("[[grid]]\ninstances = '*.tsv'", "no instance matches"),
        ("[[grid]]\ninstances = 'helper.py'", "no known format"),
        ("[generator]\ncustomers = 3", "not both"),
        ("[configurations.a]\nsolver = 'highs'\noptions.presolv = 1", "no option 'presolv'"),
        ("[configurations.a]\nthread = 2", "unknown field `thread`"),
        ("[configurations.a]\n[[grid]]\nconfigurations = 'b'", "unknown configuration"),
        ("permutations = 0", "permutations"),
        ("seeds = [", "not valid TOML"),
    ],
)
def test_the_whole_file_is_checked_before_any_work(folder, line, cause):
    with pytest.raises(truckdrone.InputError, match=cause):
        study(folder, f"problem = 'tsp'\ninstances = 'square.csv'\n{line}")
    assert not (folder / "r.db").exists()


def test_a_store_that_is_in_use_newer_or_foreign_is_refused(folder):
    with _alone_on(folder / "r.db"), pytest.raises(truckdrone.InputError, match="in use"):
        study(folder, MANY)
    with closing(sqlite3.connect(folder / "r.db")) as db:
        db.executescript("CREATE TABLE mine (x)")
        with pytest.raises(truckdrone.InputError, match="not a study's store"):
            study(folder, MANY)
        db.executescript(
            f"PRAGMA application_id = {int.from_bytes(b'TrDr')}; PRAGMA user_version = 3"
        )
        with pytest.raises(truckdrone.InputError, match="needs a newer truckdrone"):
            truckdrone.Study(folder / "r.db")


def stored_sample(version, path):
    with closing(sqlite3.connect(path)) as db:
        db.executescript((ROOT / "tests" / "stored" / f"study-{version}.sql").read_text())
    return truckdrone.Study(path)


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_of_each_format_opens_whole_and_stays_as_it_is(version, tmp_path):
    found = stored_sample(version, tmp_path / "r.db")
    before, cells = (tmp_path / "r.db").read_bytes(), found.cells()
    assert cells.objective.tolist() == [14, 7] and cells.threads.tolist() == [1, 1]
    assert found.result(cells.key[0]).plan["tour"][0] == "D" and "mtz" in str(found)
    if version == 1:
        with pytest.raises(truckdrone.InputError, match="has no log"):
            found.log(cells.key[0])
    else:
        assert "HiGHS" in found.log(cells.key[0]) and cells.configuration[0] == "plain"
    assert (tmp_path / "r.db").read_bytes() == before


def test_killing_a_worker_and_then_the_run_loses_nothing(
    folder, start, expected, without_a_cluster
):
    (folder / "s.toml").write_text(MANY)
    with (folder / "helper.py").open("a") as file:
        file.write(
            "import time\nplain = base\ndef base(i):\n    time.sleep(0.1)\n    return plain(i)\n"
        )
    process = start("truckdrone", "study", "run", "s.toml", "--store", "r.db", "--workers", "1")
    wait_for(lambda: stored(folder) >= 2)
    assert {c.laddr.ip for c in process.net_connections()} == {"127.0.0.1"}
    process.children()[0].kill()
    before = stored(folder)
    wait_for(lambda: stored(folder) >= before + 3)
    orphans = process.children()
    process.send_signal(signal.SIGKILL)
    process.wait()
    wait_for(lambda: not any(p.is_running() and p.status() != "zombie" for p in orphans))
    kept = {row["key"]: row["seconds"] for row in rows(folder)}
    assert len(kept) < 12
    without_a_cluster()
    study(folder, MANY)
    assert [float(row["objective"]) for row in rows(folder)] == expected
    assert kept.items() <= {row["key"]: row["seconds"] for row in rows(folder)}.items()


def test_a_separate_cluster_shares_no_files_and_may_lose_its_workers_or_its_study(
    folder, start, expected, tmp_path_factory
):
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    start(
        "dask", "scheduler", "--port", "0", "--scheduler-file", "at.json", *loopback, cwd=elsewhere
    )
    wait_for(lambda: (elsewhere / "at.json").exists() and (elsewhere / "at.json").stat().st_size)
    address = json.loads((elsewhere / "at.json").read_text())["address"]
    workers = [
        start("dask", "worker", address, "--nthreads", "1", "--no-nanny", *loopback, cwd=elsewhere)
        for _ in range(2)
    ]
    (folder / "s.toml").write_text(MANY)
    process = start(
        "truckdrone", "study", "run", "s.toml", "--store", "r.db", "--scheduler", address
    )
    busy = wait_for(lambda: [worker for worker in workers if is_solving(worker)])
    for name in "mine.py", "helper.py":
        (folder / name).unlink()
    busy[0].kill()
    assert process.wait() == 0
    assert [float(row["objective"]) for row in rows(folder)] == expected

    [worker] = (worker for worker in workers if worker is not busy[0])
    wait_for(lambda: not is_solving(worker))
    (folder / "slow.py").write_text("import time\ndef slow(instance, run):\n    time.sleep(600)\n")
    (folder / "s.toml").write_text(
        'problem = "tsp"\nmethods = ["slow.py:slow"]\ngenerator = {customers = 3}\n'
    )
    command = "truckdrone", "study", "run", "s.toml", "--store", "r.db", "--scheduler", address
    killed = start(*command)
    wait_for(lambda: is_solving(worker))
    killed.kill()
    wait_for(lambda: not is_solving(worker))

    line = [sys.executable, "-m", *command]
    with subprocess.Popen(line, cwd=folder, stderr=subprocess.PIPE, text=True) as waiting:
        try:
            wait_for(lambda: is_solving(worker))
            worker.kill()
            assert any("no workers left" in said for said in waiting.stderr)
        finally:
            waiting.kill()


def test_the_bundled_studies_are_valid(public):
    from truckdrone.studies.cells import Cells
    from truckdrone.studies.spec import read_grids

    for file in (ROOT / "benchmarks").glob("*.toml"):
        for grid in read_grids(file):
            if grid.generator is not None:
                grid.generator |= {"seeds": 1, "customers": 4}
                assert Cells(grid, file.parent).cases
            else:
                assert "$TRUCKDRONE_BENCHMARKS" in str([grid.instances, grid.reference])


def test_a_study_sweeps_a_variant_and_takes_a_users_method(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "own")
    (tmp_path / "s.toml").write_text("""
instances = "own/orders.csv"
[[grid]]
problem = "own/soft_deadlines.py:SoftDeadlines"
methods = ["auto", "own/own_heuristic.py:greedy"]
sweep = { late_fee = [0, 5], tries = [1, 30] }
[[grid]]
problem = "fstsp"
""")
    study = truckdrone.run_study(tmp_path / "s.toml", tmp_path / "s.db", workers=1)
    cells = study.cells()
    assert list(cells.status) == (["optimal"] + ["feasible"] * 2) * 2 + ["optimal"]
    assert cells.objective[0] == pytest.approx(cells.objective[6]) and not study.contradictions()
    proven = study.summary().query("method == 'auto'")
    assert list(proven["above best %"]) == pytest.approx([0, 0, 0], abs=1e-6)
    assert study.result(cells.key[1]).method == "own/own_heuristic.py:greedy"
    assert (cells.primal_integral > 0).all() and "Convergence" in study.charts()
    assert study.to_latex(per_instance=True).count("orders.csv") == 3

    table = tmp_path / "own/orders.csv"
    table.write_text(table.read_text().replace(",12\n", ",5\n"))
    grids = cells_of(tmp_path / "s.toml")
    keys = [cell.key for grid in grids for case in grid.cases for cell in grid.of(case)]
    assert list(cells.key == keys) == [False] * 6 + [True]


def test_a_cell_is_another_once_its_bundled_method_has_changed(folder, monkeypatch):
    (folder / "s.toml").write_text('problem = "tsp"\ngenerator = {customers = 3}\n')

    def key():
        [grid] = spec.read_grids(folder / "s.toml")
        cells = Cells(grid, folder)
        return next(cells.of(cells.cases[0])).key

    before, kernel = key(), "truckdrone.drivers.tsp.annealing_kernel"
    text, file_of = sources.file_of(kernel).read_text(), sources.file_of
    monkeypatch.setattr(
        sources, "file_of", lambda m: folder / "k.py" if m == kernel else file_of(m)
    )
    (folder / "k.py").write_text(f"{text}# a comment\n")
    assert key() == before
    (folder / "k.py").write_text(f"{text}SOME_CONSTANT = 2\n")
    assert key() != before
