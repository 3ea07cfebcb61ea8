"""The commands `truckdrone study run`, `report`, `log` and `export`."""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

app = typer.Typer(
    help="Run a grid of solves, and report on it.", no_args_is_help=True, rich_markup_mode=None
)
_FORMATS = ("--csv", "--latex", "--html")


def with_default_files(arguments: list[str]) -> list[str]:
    """A format's flag without a file writes to stdout. Typer has no optional values."""
    completed = []
    for argument, following in zip(arguments, [*arguments[1:], "--"], strict=False):
        bare = following.startswith("--") or following.endswith((".db", ".sqlite"))
        completed += [argument, "-"] if argument in _FORMATS and bare else [argument]
    return completed


def _default_store(file: Path) -> Path:
    return Path(file.with_suffix(".db").name)


@app.command()
def run(
    file: Annotated[Path, typer.Argument(metavar="STUDY_FILE", help="A TOML file.")],
    store: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the study's name, with .db.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Default: one per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use an existing Dask cluster.")
    ] = None,
    dashboard: Annotated[
        int | None, typer.Option(metavar="PORT", help="Serve Dask's dashboard on loopback.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Repeat the cells that failed or were skipped.")
    ] = False,
) -> None:
    """Run the cells that the store lacks. Stop it at any time, and run it again to go on."""
    from truckdrone.cli import terminal
    from truckdrone.studies.running import run_study

    store = store or _default_store(file)
    try:
        with terminal.stdout_kept_clean():
            study = run_study(
                file, store, workers=workers, scheduler=scheduler, dashboard=dashboard, retry=retry
            )
    except KeyboardInterrupt:
        print(f"truckdrone: interrupted; the cells that have ended are in {store}", file=sys.stderr)
        raise typer.Exit(130) from None
    print(study)


@app.command()
def report(
    store: Annotated[Path, typer.Argument(metavar="STORE")],
    csv: Annotated[Path | None, typer.Option(metavar="[FILE]", help="A row per cell.")] = None,
    latex: Annotated[Path | None, typer.Option(metavar="[FILE]", help="The table.")] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="[FILE]", help="One page, with plots.")
    ] = None,
    per_instance: Annotated[
        bool, typer.Option("--per-instance", help="Give --latex a row per instance.")
    ] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Also the cells that the study has dropped.")
    ] = False,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The columns of --latex.")
    ] = None,
    label: Annotated[
        list[str] | None, typer.Option(metavar="NAME=TEXT", help="Rename something in --latex.")
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(metavar="WAY", help="Compare the other ways of solving with it.")
    ] = None,
) -> None:
    """Show a store as a table. A format without a file goes to stdout in its place."""
    from truckdrone.data.files import require_writable, write_text
    from truckdrone.models.errors import InputError
    from truckdrone.studies.study import Study

    study, stdout = Study(store, everything=everything, baseline=baseline), Path("-")
    for flag, given in ("--per-instance", per_instance), ("--columns", columns), ("--label", label):
        if given and latex is None:
            raise InputError(f"{flag} goes with --latex")
    chosen = None if columns is None else [name.strip() for name in columns.split(",")]
    # The name of a way of solving may hold an equals sign itself.
    if any("=" not in text for text in label or ()):
        raise InputError("--label takes NAME=TEXT")
    labels = dict(text.rsplit("=", 1) for text in label or ())
    table = partial(study.to_latex, per_instance=per_instance, columns=chosen, labels=labels)
    pairs: Any = (csv, study.to_csv), (latex, table), (html, study.to_html)
    wanted = [(path, document) for path, document in pairs if path is not None]
    for path in (path for path, _ in wanted if path != stdout):
        require_writable(path)
        if path.resolve() == store.resolve():
            raise InputError(f"cannot write {path}: it is the store")
    for path, document in wanted:
        if path == stdout:
            sys.stdout.write(document())
        else:
            write_text(path, document())
    if all(path != stdout for path, _ in wanted):
        print(study)
        return
    for text in study.contradictions():
        print(f"truckdrone: proven optima disagree on {text}", file=sys.stderr)


@app.command()
def log(
    store: Annotated[Path, typer.Argument(metavar="STORE")],
    key: Annotated[str, typer.Argument(metavar="KEY", help="A cell's, from `report --csv`.")],
) -> None:
    """Show the solver's own log of one cell."""
    from truckdrone.studies.study import Study

    sys.stdout.write(Study(store).log(key))


@app.command()
def export(
    file: Annotated[Path, typer.Argument(metavar="STUDY_FILE", help="A TOML file.")],
    output: Annotated[Path, typer.Option(metavar="FOLDER", help="It is made if need be.")],
    suffix: Annotated[
        str, typer.Option("--format", metavar="F", help="lp, mps or cbf, perhaps with .gz.")
    ] = "mps",
    store: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For the best values. Default: that of `run`, if any."),
    ] = None,
) -> None:
    """Write every cell's model as a file, with a manifest. Exit status 1 if none can be written."""
    from truckdrone.cli import terminal
    from truckdrone.studies.exporting import MANIFEST, export_study

    if store is None and _default_store(file).is_file():
        store = _default_store(file)
    with terminal.stdout_kept_clean():
        manifest = export_study(file, output, suffix.removeprefix("."), store)
    refused = Counter(row["reason"] for row in manifest if "reason" in row)
    print(f"{len(manifest) - refused.total()} models are listed in {output / MANIFEST}")
    for reason, count in refused.items():
        print(f"{count} not written: {reason}")
    raise typer.Exit(0 if refused.total() < len(manifest) else 1)
