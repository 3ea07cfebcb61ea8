"""Option profiles: one TOML file per solver, one table per profile."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

from truckdrone.models.parameters import unknown

#: The profile that sets nothing.
SOLVER_DEFAULTS = "solver-defaults"


@cache
def _profiles(solver: str) -> dict[str, dict[str, Any]]:
    path = files(__name__) / f"{solver}.toml"
    return tomllib.loads(path.read_text("utf-8")) if path.is_file() else {"default": {}}


def profile_options(solver: str, profile: str, *, required: bool) -> dict[str, Any]:
    """The `default` table of a solver, overlaid with the table `profile`."""
    if profile == SOLVER_DEFAULTS:
        return {}
    profiles = _profiles(solver)
    if required and profile not in profiles:
        raise unknown(f"{solver} profile", profile, [*profiles, SOLVER_DEFAULTS])
    return profiles["default"] | profiles.get(profile, {})
