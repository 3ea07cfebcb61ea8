"""Tell whether a bundled formulation is still the one that we wrote.

Several shortcuts rest on properties of our models, which an edit may take away. The file
`formulations/fingerprints.toml` holds a digest of each source file that a formulation can import.
Running this module, as `make fingerprints` does, declares the present files to be ours.
"""

import hashlib
import re
import sys
import tomllib
from functools import cache, lru_cache
from pathlib import Path
from types import CodeType
from typing import NamedTuple

import truckdrone.formulations as formulations
import truckdrone.models as models

_FOLDERS = {package.__name__: Path(package.__path__[0]) for package in (formulations, models)}
FINGERPRINTS = _FOLDERS[formulations.__name__] / "fingerprints.toml"
_IMPORT = re.compile(r"^ *from (truckdrone[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


class _Source(NamedTuple):
    text: str
    digest: str
    #: Each name that it imports, with the module that it comes from. Only an unedited file is
    #: sure to spell its imports as expected, and only there do they matter.
    imports: dict[str, str]


def unedited(module: str) -> bool:
    """Is this module, with all that it imports, as we wrote it: on disk, and as it is loaded?"""
    seen, waiting = {module}, [module]
    while waiting:
        name = waiting.pop()
        source = _source(name)
        if source is None or source.digest != _fingerprints().get(name):
            return False
        if name.startswith(formulations.__name__) and _patched(name, source):
            return False
        below = (f"{package}.{imported}" for imported, package in source.imports.items())
        found = set(filter(_file, [*source.imports.values(), *below])) - seen
        waiting += found
        seen |= found
    return True


@cache
def _fingerprints() -> dict[str, str]:
    return tomllib.loads(FINGERPRINTS.read_text("utf-8"))


@cache
def _file(module: str) -> Path | None:
    for package, folder in _FOLDERS.items():
        if f"{module}.".startswith(f"{package}."):
            place = folder.joinpath(*module.split(".")[2:])
            return next(filter(Path.is_file, [place / "__init__.py", Path(f"{place}.py")]), None)
    return None


def _source(module: str) -> _Source | None:
    if (file := _file(module)) is None:
        return None
    status = file.stat()
    return _read(file, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=256)
def _read(file: Path, *version: int) -> _Source:
    text = file.read_text("utf-8", "replace")
    imports = {
        name: package
        for package, names in _IMPORT.findall(text)
        for name in re.findall(r"\w+", names)
    }
    return _Source(text, hashlib.sha256(text.encode()).hexdigest()[:16], imports)


@lru_cache(maxsize=256)
def _functions(text: str) -> dict[str, CodeType]:
    code = compile(text, "", "exec", dont_inherit=True)
    return {part.co_name: part for part in code.co_consts if isinstance(part, CodeType)}


def _patched(module: str, source: _Source) -> bool:
    """Has one of its functions been replaced in memory, or been loaded from another text?"""
    for name, value in vars(sys.modules[module]).items() if module in sys.modules else ():
        if callable(value) and not isinstance(value, type):
            home = _source(source.imports[name]) if name in source.imports else source
            written = home and _functions(home.text).get(name)
            if written and written != getattr(value, "__code__", None):
                return True
    return False


def present_fingerprints() -> str:
    lines = ["# Written by `make fingerprints`; docs/architecture.md says when to run that."]
    for package, folder in _FOLDERS.items():
        for file in sorted(folder.rglob("*.py")):
            parts = file.relative_to(folder).with_suffix("").parts
            name = ".".join([package, *parts]).removesuffix(".__init__")
            source = _source(name)
            assert source is not None
            lines.append(f'"{name}" = "{source.digest}"')
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    FINGERPRINTS.write_text(present_fingerprints(), "utf-8")
