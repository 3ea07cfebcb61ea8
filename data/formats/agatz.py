"""The TSP-D files of Agatz, Bouman & Schmidt, and Poikonen's, which lack the two speed lines."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from truckdrone.data.text import NUMBER, integer, number, numbered_lines, point
from truckdrone.models.errors import InputError
from truckdrone.models.sites import Sites, numbered

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)


def recognises(text: str) -> bool:
    start = _without_comments(text).lstrip()
    if start.startswith(("#MAXFLY", "#NOVISIT")):
        return True
    first = start.partition("\n")[0].split()
    # After a comment, a damaged first number still marks this format, but a word does not.
    commented = text.lstrip().startswith("/*") and not start[:1].isalpha()
    return commented or (len(first) == 1 and NUMBER.fullmatch(first[0]) is not None)


def parse(text: str, path: Path) -> list[Sites]:
    lines = numbered_lines(_without_comments(text), path)
    directives = [(where, line.split()) for where, line in lines if line.startswith("#")]
    lines = [(where, line) for where, line in lines if not line.startswith("#")]
    leading = next((n for n, (_, line) in enumerate(lines) if len(line.split()) > 1), len(lines))
    if leading not in (1, 3):
        raise InputError(f"{path}: expected the number of nodes, alone or after the two speeds")
    count = integer(*lines[leading - 1][::-1])
    if len(lines) - leading != count or count == 0:
        raise InputError(f"{path} announces {count} nodes, but lists {len(lines) - leading}")

    parameters: dict[str, Any] = {}
    if leading == 3:
        for name, (where, line) in zip(("truck_speed", "drone_speed"), lines, strict=False):
            pace = number(line, where)  # the files' "speed" is time per distance
            if pace <= 0:
                raise InputError(f"{where}: a speed must be above 0")
            parameters[name] = 1 / pace
    eligible = np.ones(count, bool)
    for where, words in directives:
        if len(words) != 2 or words[0] not in ("#MAXFLY", "#NOVISIT"):
            raise InputError(f"{where}: expected #MAXFLY or #NOVISIT with one number")
        if words[0] == "#MAXFLY":
            unlimited = words[1] == "Infinity"
            parameters["endurance"] = math.inf if unlimited else number(words[1], where)
        elif (node := integer(words[1], where)) < count:
            eligible[node] = False
        else:
            raise InputError(f"{where}: there is no node {node}")
    sites = Sites(
        numbered(count),
        np.array([point(line, where) for where, line in lines[leading:]]),
        drone=eligible,
        parameters=parameters,
        problem_parameters={"tspd": {"rules": "agatz"}} if leading == 3 else {},
    )
    return [sites]
