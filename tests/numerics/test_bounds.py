"""The mode is read on import, so each test starts a new process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SWITCHES = ("INCDIST_BOUNDSCHECK", "NUMBA_BOUNDSCHECK")
FOLDER_NAME = ("-c", "from incdist_cli.numerics.cache import source_hash; print(source_hash())")


def python(*words, **variables):
    others = {name: value for name, value in os.environ.items() if name not in SWITCHES}
    return subprocess.run(
        [sys.executable, *words], env=others | variables, cwd=Path(__file__).parents[2], capture_output=True, text=True
    )


@pytest.mark.parametrize("switch", SWITCHES)
def test_the_last_place_can_be_reached_and_the_next_raises_whether_compiled_or_cached(switch, tmp_path):
    for _ in range(2):
        result = python("-m", "tests.numerics.faulty_kernels", INCDIST_CACHE_DIR=str(tmp_path), **{switch: "1"})
        assert (result.returncode, result.stderr) == (0, "")
        outcomes = json.loads(result.stdout)
        assert outcomes and outcomes == {case: [False, True] for case in outcomes}


def test_checked_kernels_have_their_own_cache_folder():
    settings = {}, {SWITCHES[0]: "0"}, {SWITCHES[0]: "1"}, {SWITCHES[1]: "1"}
    usual, off, ours, numbas = (python(*FOLDER_NAME, **variables).stdout for variables in settings)
    assert usual == off != ours == numbas != ""


def test_numba_cannot_quietly_turn_the_checks_off():
    result = python(*FOLDER_NAME, INCDIST_BOUNDSCHECK="1", NUMBA_BOUNDSCHECK="0")
    assert result.returncode and "Unset one" in result.stderr
