"""A cached kernel never runs old code, and a damaged cache is replaced."""

import os
import shutil
import subprocess
import sys

from conftest import ROOT

PROGRAM = """
from truckdrone.drivers.core.jit import random_state
from truckdrone.drivers.drawing import draw
print(draw(random_state(1)), sum(draw.stats.cache_hits.values()))
"""
KERNEL = """
from truckdrone.drivers.core.jit import kernel, random_below

@kernel
def draw(state):
    return random_below(state, 1000)
"""


def test_a_kernel_follows_its_helper_and_survives_damage(tmp_path):
    package, leaving_out = tmp_path / "truckdrone", shutil.ignore_patterns("__pycache__", "*.csv")
    shutil.copytree(ROOT / "truckdrone", package, ignore=leaving_out)
    (package / "drivers/drawing.py").write_text(KERNEL)
    helper = package / "drivers/core/jit.py"
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "c")}

    def drawn_and_loaded():
        command = [sys.executable, "-c", PROGRAM]
        printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
        return [*map(int, printed.split())]

    number, _ = drawn_and_loaded()
    helper.write_text(helper.read_text() + "# a comment\n")
    assert drawn_and_loaded() == [number, 1]
    helper.write_text(helper.read_text().replace("* count) >> 32", "* count >> 32) + 1"))
    assert drawn_and_loaded() == [number + 1, 0]
    for turn, file in enumerate(sorted((tmp_path / "c").rglob("*.nb?"))):
        file.write_bytes(file.read_bytes()[: 40 * (turn % 2)])
    assert drawn_and_loaded() == [number + 1, 0]
    assert all(file.stat().st_size > 40 for file in (tmp_path / "c").rglob("*.nbi"))
