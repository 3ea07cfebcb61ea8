"""Models go out as files, other solvers read those, and their solutions come back."""

import gzip
import shutil

import pytest
from conftest import usable
from references import outside_solvers

import truckdrone
from truckdrone.api.exporting import exportable_model
from truckdrone.api.outside_solution import check_solution
from truckdrone.catalogue import PROBLEMS

ALL = [(name, own) for name, problem in PROBLEMS.items() for own in problem.formulations]


@pytest.mark.skipif(not (usable("gurobi") and usable("cplex")), reason="needs Gurobi and CPLEX")
@pytest.mark.parametrize(("problem", "name"), ALL)
def test_other_solvers_find_the_same_optimum_in_every_format(problem, name, tmp_path):
    pytest.importorskip("mosek")
    settings = {"launch": "anywhere"} if name == "anywhere" else {}
    instance, solution = truckdrone.generate(problem, 2, seed=3, **settings), tmp_path / "s.sol"
    try:
        model = exportable_model(instance, name, {})[1]
    except truckdrone.InputError as error:
        assert "only a relaxation" in str(error)
        return
    model.default_solver, files = None, {}
    session = truckdrone.Session(model, "cplex")
    optimum = pytest.approx(session.solve().objective, rel=2e-5)
    for kind in "lp", "mps", "cbf":
        truckdrone.export(
            instance, files.setdefault(kind, tmp_path / f"m.{kind}"), formulation=name
        )
    assert outside_solvers.mosek_reader(files["cbf"], solution, "cplex") == optimum
    for reader in outside_solvers.gurobi, outside_solvers.cplex:
        assert [reader(files[kind], solution) for kind in ("lp", "mps")] == [optimum] * 2
    verdict, value = check_solution(instance, solution, name, {})
    assert verdict and value == optimum
    assert verdict.objective == optimum or name in ("l1", "walls")  # these overstate a plan


@pytest.mark.parametrize(
    ("reader", "problem", "kind"),
    [
        ("highs", "tsp", "mps"),
        ("cbc", "tsp", "mps"),
        ("xpress", "mdrp", "mps"),
        ("scip", "mdrp", "lp"),
        ("gurobi", "tsp", "lp.gz"),
        ("mosek_reader", "mdrp", "cbf"),
    ],
)
def test_each_solvers_own_solution_file_is_checked(reader, problem, kind, run, tmp_path):
    if reader == "mosek_reader":  # which needs no licence
        pytest.importorskip("mosek")
    elif not (shutil.which("cbc") if reader == "cbc" else usable(reader)):
        pytest.skip(f"{reader} is not usable")
    given = f"{problem} small.csv --formulation {'mtz' if problem == 'tsp' else 'lenseq'}"
    assert run(f"export {given} --output m.{kind}")[0] == 0
    more = ["clarabel"] * (reader == "mosek_reader")
    optimum = getattr(outside_solvers, reader)(tmp_path / f"m.{kind}", tmp_path / "s.sol", *more)
    status, out, _ = run(f"check {given} --solution s.sol")
    assert status == 0 and float(out.partition("valid:")[2].split()[1]) == pytest.approx(
        optimum, 1e-4
    )


TOUR = "drives(0_1) 1\ndrives(1_2) 1\ndrives(2_3) 1\ndrives(3_4) 1\n"
PLACES = "position(1) 1\nposition(2) 2\nposition(3) 3\nposition(4) 4\n"


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        (TOUR + PLACES, 0, "valid: makespan 14"),
        (TOUR.replace(" ", ",") + PLACES.replace(" ", " = "), 0, "valid: makespan 14"),
        (TOUR.replace("(1_2) 1", "(1_2) 0.5") + PLACES, 1, "drives[1,2] is 0.5, and not a whole"),
        (TOUR.replace("(1_2)", "(1_4)") + PLACES, 1, "is broken by 1"),
        (TOUR + "drives(7_8) 1", 2, "names drives(7_8), which this model does not have"),
        (TOUR + "drives(0_1) 0", 2, "gives drives(0_1) two values"),
        (TOUR + "position(1) nan", 2, "no number after the name position(1)"),
        (TOUR + "position(1);1,5", 2, "write decimals with a point"),
        (PLACES + TOUR.replace("drives(0_1) 1", "1,drives(0_1)"), 0, "valid: makespan 14"),
        (PLACES + TOUR.replace("drives(0_1)", "é"), 1, "has no value for drives(0_1)"),
        ("1 0 1", 2, "holds no solution of this model"),
    ],
)
def test_a_wrong_solution_is_told_from_a_wrong_file(text, status, said, run, tmp_path):
    (tmp_path / "s.sol").write_text(text)
    found, out, error = run("check tsp small.csv --formulation mtz --solution s.sol")
    assert found == status and said in out + error


def test_the_checker_overrules_a_flawed_model(run, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import pyomo.environ as pyo\nfrom truckdrone.formulations.tsp import mtz\n"
        "def build(instance):\n    m = mtz.build(instance)\n"
        "    for rows in m.component_objects(pyo.Constraint):\n        rows.deactivate()\n"
        "    return m\n"
    )
    (tmp_path / "s.sol").write_text("drives(0_1) 1\ndrives(1_4) 1\n")
    status, out, _ = run("check tsp small.csv --formulation mine.py:build --solution s.sol")
    assert status == 1 and out.startswith("invalid") and "no solution of" not in out


def test_a_compressed_file_holds_the_plain_one(tmp_path):
    for name in "m.cbf", "m.cbf.gz":
        truckdrone.export(truckdrone.generate("mdrp", 2), tmp_path / name)
    assert (
        gzip.decompress((tmp_path / "m.cbf.gz").read_bytes()) == (tmp_path / "m.cbf").read_bytes()
    )
