import json
import os
import signal
import subprocess
import sys
import textwrap
from importlib.resources import files

import pytest

import truckdrone

EXAMPLE = str(files("truckdrone.data.examples") / "town.csv")


def builder(tmp_path, body):
    head = "import pyomo.environ as pyo\nfrom truckdrone.formulations.fstsp import flow\n"
    body = textwrap.indent(f"m = flow.build(instance)\n{body}\nreturn m", "    ")
    (tmp_path / "mine.py").write_text(f"{head}def build(instance):\n{body}\n")
    return "solve fstsp small.csv --formulation mine.py:build --json"


def test_summary_shows_makespan_saving_and_timeline(run):
    status, out, _ = run(f"solve fstsp {EXAMPLE}")
    assert status == 0
    for expected in ("optimal", "makespan", "saving", "gap 0.00%", "endurance=", "fly to"):
        assert expected in out


def test_result_file_checks_loads_and_plots(run, tmp_path):
    status, out, _ = run(
        "solve fstsp small.csv --set launch_time=1 --json --output r.json --plot p.png"
    )
    assert status == 0
    assert json.loads(out) == json.loads((tmp_path / "r.json").read_text())
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert truckdrone.Result.load("r.json").to_json() == out
    assert run("check fstsp small.csv r.json")[0] == 0
    status, out, _ = run("check fstsp small.csv r.json --set endurance=1")
    assert (status, "of endurance" in out) == (1, True)


def test_result_of_format_version_1_still_opens(run, tmp_path):
    """Never change this text: it stands for the files that users have stored."""
    (tmp_path / "old.json").write_text("""{
      "format_version": 1, "problem": "fstsp", "status": "feasible", "stop_reason": "completed",
      "objective": 12.0, "model_objective": null, "bound": null, "seconds": 0.1, "method": "auto",
      "formulation": null, "solver": null, "parameters": {"endurance": "inf"}, "options": {},
      "seed": 0, "stats": {"solves": 0}, "notes": [],
      "plan": {"operations": [{"truck": ["D", "a", "b", "D"], "flights": [["[b]$c$"]]}]}}""")
    result = truckdrone.Result.load("old.json")
    assert truckdrone.check(truckdrone.read("fstsp", "small.csv"), result).objective == 12
    (tmp_path / "new.json").write_text('{"format_version": 2}')
    assert "format version 2" in run("check fstsp small.csv new.json")[2]


def test_generated_table_holds_its_parameters(run):
    assert run("generate fstsp --customers 6 --seed 5 --set depot=edge --output g.csv")[0] == 0
    original, read = (
        truckdrone.generate("fstsp", 6, seed=5, depot="edge"),
        truckdrone.read("fstsp", "g.csv"),
    )
    assert read.parameters == original.parameters
    assert (read.xy == original.xy).all()
    assert (read.drone_may_serve == original.drone_may_serve).all()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_export_has_readable_names_and_the_same_optimum(run, tmp_path, suffix):
    import highspy

    assert run(f"export fstsp small.csv --formulation murray-chu --output m.{suffix}")[0] == 0
    assert "served_once(1)" in (tmp_path / f"m.{suffix}").read_text()
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.readModel(f"m.{suffix}")
    highs.run()
    expected = truckdrone.solve(truckdrone.read("fstsp", "small.csv")).objective
    assert highs.getObjectiveValue() == pytest.approx(expected)


def test_list_tells_the_solvers_states_apart(run):
    listing = json.loads(run("list --json")[1])
    assert listing["solvers"]["highs"]["state"] == "ready"
    assert listing["solvers"]["mosek"]["state"] in ("missing", "installed", "licensed")
    assert "murray-chu" in listing["problems"]["fstsp"]["methods"]
    assert "murray-chu-printed" in run("list")[1]


def test_users_builder_runs_and_its_printing_stays_off_stdout(run, tmp_path):
    edit = "print('hello')\nm.grounded = pyo.Constraint(expr=sum(m.flies.values()) == 0)"
    status, out, err = run(builder(tmp_path, edit))
    assert (status, json.loads(out)["objective"], "hello" in err) == (0, 14, True)


def test_users_objective_proves_nothing(run, tmp_path):
    result = json.loads(run(builder(tmp_path, "m.makespan.expr += 5"))[1])
    assert (result["status"], result["bound"]) == ("feasible", None)
    assert result["model_objective"] == pytest.approx(result["objective"] + 5)


def test_infeasible_model_has_its_own_status(run, tmp_path):
    status, out, _ = run(builder(tmp_path, "m.quick = pyo.Constraint(expr=m.makespan.expr <= 1)"))
    assert (status, json.loads(out)["status"], json.loads(out)["plan"]) == (1, "infeasible", None)


def test_time_limit_without_a_plan_has_its_own_status(run):
    status, out, _ = run(f"solve fstsp {EXAMPLE} --method model --time-limit 0.01 --json")
    result = json.loads(out)
    assert (status, result["status"], result["stop_reason"]) == (1, "no_solution", "time_limit")
    assert result["objective"] is result["plan"] is None


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1 / 0", "failed at line 5: ZeroDivisionError"),
        ("m = 3", "must return a Pyomo ConcreteModel"),
        ("m.del_component(m.flies)", "must define m.drives and m.flies"),
        ("m.makespan.deactivate()", "one active objective"),
        ("(", "SyntaxError"),
    ],
)
def test_faulty_builder_gets_one_message(run, tmp_path, body, message):
    status, out, err = run(builder(tmp_path, body))
    assert (status, out, message in err) == (2, "", True), err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve fsts small.csv", "did you mean 'fstsp'"),
        ("solve fstsp none.csv", "cannot read none.csv"),
        ("solve fstsp small.csv --method best", "known: auto, exact, model"),
        ("solve fstsp small.csv --set endurence=3", "did you mean 'endurance'"),
        ("solve fstsp small.csv --set endurance=-3", "endurance must be a number, 0 or more"),
        ("solve fstsp small.csv --set endurance=nan", "endurance must be"),
        ("solve fstsp small.csv --set drone_speed=0", "above 0"),
        ("solve fstsp small.csv --set rules=mine", "one of murray-chu, poikonen, agatz"),
        ("solve fstsp small.csv --set endurance", "takes KEY=VALUE"),
        ("solve fstsp small.csv --set destination=z", "'z' is not an id"),
        ("solve fstsp small.csv --solver glpk", "unknown solver 'glpk'"),
        ("solve fstsp small.csv --method model --solver clarabel", "does not handle integers"),
        ("solve fstsp small.csv --solver-option presolv=on", "no option 'presolv'"),
        ("solve fstsp small.csv --method exact --formulation flow", "these can: model"),
        ("solve fstsp small.csv --time-limit -1", "time_limit must be"),
        ("solve fstsp small.csv --output nowhere/r.json", "does not exist"),
        ("solve fstsp small.csv --plot p.docx", "cannot tell the format"),
        ("export tsp small.csv --formulation dfj --output m.lp", "only a relaxation"),
        ("check fstsp small.csv small.csv", "is not a result"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_imports_nothing_heavy():
    code = "import sys, truckdrone.cli; assert not {'numpy', 'pyomo', 'numba'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize(
    ("problem", "customers", "how"),
    [("tspd", 80, {}), ("mdrp", 40, {"method": "bab"}), ("tsp", 25, {"formulation": "mtz"})],
)
def test_ctrl_c_returns_the_best_plan_so_far(problem, customers, how):
    def interrupt(progress):
        if not sent and (progress.objective or (progress.bound and problem == "mdrp")):
            sent.append(signal.raise_signal(signal.SIGINT))

    sent, instance = [], truckdrone.generate(problem, customers)
    handler = signal.getsignal(signal.SIGINT)
    result = truckdrone.solve(instance, time_limit=60, on_progress=interrupt, **how)
    assert (result.status, result.stop_reason) == ("feasible", "interrupted")
    assert signal.getsignal(signal.SIGINT) is handler
