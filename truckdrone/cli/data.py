"""The commands `truckdrone data list` and `truckdrone data fetch`."""

import json
import sys
from typing import Annotated

import typer

from truckdrone.cli.arguments import AsJson

app = typer.Typer(
    help="List and download the public sets of instances.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command("list")
def list_sets(as_json: AsJson = False) -> None:
    """Show each public set, whether it is here, and where its reference values come from."""
    from truckdrone.data.public import BY_HAND, data_folder, how_to_get, public_sets

    found = {}
    for name, own in public_sets().items():
        files, missing = len(own.paths), own.count_missing()
        found[name] = {
            "state": "here" if not missing else "missing" if missing == files else "incomplete",
            "files": files,
            "values": ", ".join(sorted({row["origin"] for row in own.values})) or "none",
            "credit": own.credit,
            "repository": own.sources[0].repository,
        }
    if as_json:
        print(json.dumps({"folder": str(data_folder()), "sets": found}, indent=2))
        return
    print(f"{'set':17}{'state':11}{'files':7}{'reference values':27}credit")
    for name, entry in found.items():
        print(
            f"{name:17}{entry['state']:11}{entry['files']:5}  {entry['values']:27}{entry['credit']}"
        )
    print(f"\nThe folder is {data_folder()}", *(how_to_get([name]) for name in BY_HAND), sep="\n")


@app.command()
def fetch(
    names: Annotated[
        list[str], typer.Argument(metavar="NAME...", help="From `data list`, or all.")
    ],
) -> None:
    """Download sets into TRUCKDRONE_BENCHMARKS, or else into the user's cache."""
    from truckdrone.data.public import fetching, public_set, public_sets
    from truckdrone.models.errors import InputError

    chosen = public_sets().values() if "all" in names else [*map(public_set, names)]
    failed = False
    for wanted in chosen:
        try:
            count = fetching.fetch(wanted)
            print(
                f"{wanted.name}: {len(wanted.paths)} files in {wanted.folder}, {count} of them new"
            )
        except InputError as error:  # the other sets may yet come
            print(f"truckdrone: error: {error}", file=sys.stderr)
            failed = True
    raise typer.Exit(2 if failed else 0)
