"""The commands `truckdrone study run` and `truckdrone study report`."""

import sys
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

    store = store or Path(file.with_suffix(".db").name)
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
) -> None:
    """Show a store as a table. A format without a file goes to stdout in its place."""
    from truckdrone.data.files import require_writable, write_text
    from truckdrone.models.errors import InputError
    from truckdrone.studies.study import Study

    study, stdout = Study(store, everything=everything), Path("-")
    if per_instance and latex is None:
        raise InputError("--per-instance goes with --latex")
    table = partial(study.to_latex, per_instance=per_instance)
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
