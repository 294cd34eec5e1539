"""The verdicts of `make reproduce` can go wrong."""

import math

import pytest

from benchmarks.reproduce import __main__ as reproduce
from benchmarks.reproduce.harness import ROOT, Experiment, Figure


@pytest.mark.parametrize(
    ("ours", "known", "status", "word"),
    [(1.19, "", 0, "agrees"), (1.21, "", 1, "MISS"), (1.21, "why", 0, "differs, known"), (math.nan, "why", 1, "MISS")],
)
def test_a_figure_past_four_standard_errors_fails_the_run(monkeypatch, capsys, ours, known, status, word):
    one = Experiment("made up", "x.yaml", lambda trial: [Figure("x", 1.0, ours, 0.03, 0.04, known=known)])
    monkeypatch.setattr(reproduce, "all_experiments", lambda: [one])
    assert reproduce.main([]) == status and f"0.2  {word}" in capsys.readouterr().out


def test_every_papers_spec_belongs_to_an_experiment():
    named = {ROOT / "configs" / one.spec for one in reproduce.all_experiments()}
    assert all(path.exists() for path in named) and named >= set((ROOT / "configs" / "papers").iterdir())
