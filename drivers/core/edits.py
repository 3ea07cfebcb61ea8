"""Tell whether a bundled formulation is still the one that we wrote.

Several shortcuts rest on properties of our models, which an edit may take away. The file
`formulations/fingerprints.toml` holds a digest of each source file on which a model's numbers can
depend. Running this module, as `make fingerprints` does, declares the present files to be ours.
"""

import sys
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

import truckdrone.formulations as formulations
import truckdrone.models as models
from truckdrone.drivers.core.sources import Source, file_of, source_of, with_imports

FINGERPRINTS = Path(formulations.__path__[0], "fingerprints.toml")
#: These modules below `models` state, check or show plans. No number in a model comes from them.
_WITHOUT_NUMBERS = {
    *("batteries", "checker", "course", "holds", "lateness", "operations", "plan", "replay"),
    *("clock_times", "display", "errors", "features", "oddities", "parameters", "shapes"),
    *("theorems", "timeline", "variant", "verdict", "waypoints"),
}


def _counts(module: str) -> bool:
    if module.startswith(models.__name__):
        return module.rpartition(".")[2] not in _WITHOUT_NUMBERS
    return module.startswith(formulations.__name__)


def edited_file(module: str) -> str | None:
    """The first file of this module and its imports that is not as we wrote it; None if none."""
    for name, source in with_imports([module], _counts).items():
        if source.digest != _fingerprints().get(name) or _patched(name, source):
            file = file_of(name)
            assert file is not None
            return "/".join(file.parts[-name.count(".") - (file.name == "__init__.py") :])
    return None if file_of(module) else module


def unedited(module: str) -> bool:
    return edited_file(module) is None


@cache
def _fingerprints() -> dict[str, str]:
    return tomllib.loads(FINGERPRINTS.read_text("utf-8"))


def _instructions(code: Any) -> Any:
    """A function's code without its line numbers, which a new comment would change."""
    if not isinstance(code, CodeType):
        return code
    return code.co_code, code.co_names, [*map(_instructions, code.co_consts[1:])]


@lru_cache(maxsize=256)
def _functions(text: str) -> dict[str, CodeType]:
    code = compile(text, "", "exec", dont_inherit=True)
    return {part.co_name: part for part in code.co_consts if isinstance(part, CodeType)}


def _patched(module: str, source: Source) -> bool:
    """Has a formulation's function been replaced in memory, or been loaded from another text?"""
    if module not in sys.modules or not module.startswith(formulations.__name__):
        return False
    homes = {name: home for home, _, name in (own.rpartition(".") for own in source.imports)}
    for name, value in vars(sys.modules[module]).items():
        if callable(value) and not isinstance(value, type):
            home = source_of(homes[name]) if _counts(homes.get(name, "")) else source
            written, loaded = (
                home and _functions(home.text).get(name),
                getattr(value, "__code__", 0),
            )
            if written and written != loaded and _instructions(written) != _instructions(loaded):
                return True
    return False


def present_fingerprints() -> str:
    lines = ["# Written by `make fingerprints`; docs/architecture.md says when to run that."]
    for package in formulations, models:
        for file in sorted((folder := Path(package.__path__[0])).rglob("*.py")):
            parts = file.relative_to(folder).with_suffix("").parts
            name = ".".join([package.__name__, *parts]).removesuffix(".__init__")
            if _counts(name) and (source := source_of(name)):
                lines.append(f'"{name}" = "{source.digest}"')
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    FINGERPRINTS.write_text(present_fingerprints(), "utf-8")
