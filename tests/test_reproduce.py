"""The verdicts of `make reproduce` can go wrong."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.pins import components, gb2, selection
from benchmarks.pins.deciles import importance_sample
from benchmarks.reproduce import __main__ as reproduce
from benchmarks.reproduce import silva
from benchmarks.reproduce.harness import PINS, ROOT, Experiment, Figure, Pin

FAR = {"known": "why", "pin": Pin(2.0, 0.03)}


@pytest.mark.parametrize(
    ("ours", "keys", "word"),
    [
        (1.19, {}, "agrees"),
        (1.21, {}, "MISS"),
        (math.nan, {}, "MISS"),
        (1.0, {"null": 0.79}, "agrees"),
        (1.0, {"null": 0.81}, "uninformative"),
        (1.0, {"null": math.nan}, "uninformative"),
        (1.21, {"null": 0.81}, "MISS"),
        (1.0, {"null": 0.81, "decisive": True}, "MISS"),
        (1.0, {"null": 0.79, "decisive": True}, "agrees"),
        (0.9, {"null": 0.79, "decisive": True}, "MISS"),  # its own error could explain the gap to the null result
        (2.19, FAR, "differs, known"),
        (2.21, FAR, "MISS"),
        (math.nan, FAR, "MISS"),
        (1.0, FAR, "MISS"),  # it has the paper's fault
        (2.0, FAR | {"null": 1.9}, "uninformative"),
        (2.0, {"known": "why"}, "MISS"),
        (2.0, {"pin": FAR["pin"]}, "MISS"),
        (1.21, {"known": "why", "pin": Pin(1.0, 0.03)}, "MISS"),  # a pin that sides with the paper excuses nothing
        (1.19, {"known": "why", "pin": Pin(1.3, 0.03)}, "agrees"),
    ],
)
def test_a_figure_gets_its_verdict_and_only_a_miss_fails_the_run(monkeypatch, capsys, ours, keys, word):
    """The tolerance is 0.2, from the paper and from a pin alike."""
    one = Experiment("made up", "x.yaml", lambda trial: [Figure("x", 1.0, ours, 0.03, 0.04, **keys)])
    monkeypatch.setattr(reproduce, "all_experiments", lambda: [one])
    assert reproduce.main([]) == (word == "MISS")
    printed = capsys.readouterr().out
    assert f"0.2  {word}" in printed and f"In all, {int(word == 'agrees')} agree," in printed


def test_spain_misses_in_both_years_with_the_correction_switched_off(monkeypatch, capsys):
    """The rows on the correction need no long chains to see that there is none."""
    monkeypatch.setattr(silva, "QUICK", {"sampler.warmup": 1000, "sampler.draws": 100, "sampler.thin": 5})
    monkeypatch.setattr(silva, "plain_spain", silva.plain_spain.__wrapped__)  # so short a fit must not be remembered
    assert reproduce.main(["--no-correction", "Spain from centile means"]) == 1
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if "less the observed one" in line]
    assert [words[0] for words in lines] == ["2011,", "2011,", "2016,", "2016,"]
    for *_, paper, ours, _, allowed, verdict in lines:
        assert verdict == "MISS" and float(paper) - float(ours) > float(allowed)


def test_every_papers_spec_belongs_to_an_experiment():
    named = {ROOT / "configs" / one.spec for one in reproduce.all_experiments()}
    assert all(path.exists() for path in named) and named >= set((ROOT / "configs" / "papers").iterdir())


def test_every_experiment_that_runs_states_its_null_result():
    assert all(one.null for one in reproduce.all_experiments() if one.figures)


def test_every_pin_belongs_to_an_experiment_and_has_an_error():
    pins = json.loads(PINS.read_text())
    assert set(pins) <= {one.name for one in reproduce.all_experiments()}
    assert all(pin["se"] > 0 for own in pins.values() for pin in own.values())


def test_the_pins_are_computed_without_incdist():
    code = "import sys, benchmarks.pins.__main__; sys.exit(any(name.startswith('incdist') for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_the_pins_importance_sampling_gives_the_evidence_that_quadrature_does():
    rng, model = np.random.default_rng(0), selection.Lognormal(100, 2, 1)
    logs = selection.draw_samples("lognormal", 1, rng)
    with np.errstate(all="ignore"):
        found = importance_sample(
            lambda *both: selection.log_posterior(model, *both), logs, model.guess(1), selection.ROUNDS, rng
        )
    mu, sigma2 = np.linspace(0.7, 1.3, 121), np.linspace(0.3, 0.8, 101)
    grid = np.stack(np.meshgrid(mu, sigma2), axis=-1)
    fit = model.log_likelihood(grid.reshape(1, -1, 2), logs).reshape(grid.shape[:2])
    prior = stats.norm(0, 10).pdf(grid[..., 0]) * stats.invgamma(2).pdf(grid[..., 1])
    ratio = np.trapezoid(np.trapezoid(np.exp(fit - found.log_evidence) * prior, mu), sigma2)
    assert ratio == pytest.approx(1, abs=4 * math.sqrt((found.weights**2).sum() - 1 / found.weights.size))


def test_the_pins_gini_holds_the_whole_of_a_heavy_tail():
    """Singh-Maddala's survival function has a closed form. Its tail index here is 1.4, as in Kakamu's example."""
    a, q = 14.0, 0.1
    logs = np.linspace(-30, 60, 90_001)
    mean, squared = (integrate.simpson(np.exp(logs - k * q * np.logaddexp(0, a * logs)), x=logs) for k in (1, 2))
    assert gb2.gini(np.array([a]), np.ones(1), np.array([q]))[0] == pytest.approx(1 - squared / mean, abs=1e-4)


def test_the_pins_births_and_deaths_keep_the_prior():
    rng, sizes = np.random.default_rng(0), np.arange(components.MOST + 1)
    chains = np.array([components.size_probabilities(np.arange(9.0), 20_000, rng, 0.0) for _ in range(40)])
    prior = stats.poisson(components.POISSON_MEAN)
    for order in (1, 2):
        moments = chains @ sizes**order
        assert moments.mean() == pytest.approx(prior.moment(order) / prior.sf(0), abs=4 * stats.sem(moments))
