"""Effective draws a second on a series of shares, against the paper's sampler in NumPy and SciPy; and cost by length.

All sample the paper's model (Singh-Maddala, AR(1), Dirichlet) on one core, warm-up included. The figure is for the
worst of the seven shared parameters.
"""

import time

import numpy as np
from scipy import special

from benchmarks.kobayashi import TRUTH, plan_for, simulate
from benchmarks.measure import Finding
from incdist_cli.inference.diagnostics import diagnose
from incdist_cli.inference.samplers.chains import Chains
from incdist_cli.models.series.model import build_series_model
from incdist_cli.models.series.sampling import sample_series
from incdist_cli.workflows.dispatcher import fit

PERIODS, SWEEPS, WARMUP = 100, 700, 50
NAMES = [*TRUTH, "psi"]
RANKS = np.arange(6) / 5
NUDGE = 1e-4
STENCIL = NUDGE * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, -1]])


def log_dirichlet(u, log_shares, precision):
    a, q = np.exp(u[:, :1]), np.exp(u[:, 1:])
    alphas = np.diff(special.betainc(1 + 1 / a, q - 1 / a, 1 - (1 - RANKS) ** (1 / q))) * np.reshape(precision, (-1, 1))
    return special.gammaln(precision) + (alphas * log_shares - special.gammaln(alphas)).sum(axis=1)


def accept_reject(height, start, current, rng):
    """Newton's method finds the mode, with each step's differences in one call."""
    mode = start
    for _ in range(10):
        h = height(mode + STENCIL)
        first, second = h[1] + h[2] - 2 * h[0], h[3] + h[4] - 2 * h[0]
        cross = (h[5] + h[6] - 2 * h[0] - first - second) / 2
        precision = -np.array([[first, cross], [cross, second]]) / NUDGE**2
        step = np.linalg.solve(precision, np.array([h[1] - h[2], h[3] - h[4]]) / (2 * NUDGE))
        mode = mode + step
        if not step @ precision @ step > 0.02:
            break
    if not (precision[0, 0] > 0 and np.linalg.det(precision) > 0):
        return current
    root = np.linalg.cholesky(np.linalg.inv(precision))
    for _ in range(200):
        points = np.array([mode + root @ rng.standard_normal(2), current])
        excess = height(points) - h[0] - 0.5 + 0.5 * (((points - mode) @ precision) * (points - mode)).sum(axis=1)
        if np.log(rng.random()) < excess[0]:
            return points[0] if np.log(rng.random()) < max(excess[0], 0) - max(excess[1], 0) else current
    return current


def numpy_sampler(shares, sizes, anchors, rng):
    """It starts at the truth, and is given a first fit of each period."""
    logs, u, count, kept = np.log(shares), anchors.copy(), len(shares), []
    (mu, rho, tau2), psi = np.reshape(list(TRUTH.values()), (3, 2)), 4.4
    for _ in range(SWEEPS):
        for t in range(count):
            beside = [u[other] - mu for other in (t - 1, t + 1) if 0 <= other < count]
            weight = 1 + rho**2 * (len(beside) - 1)
            centre, variance = mu + rho * sum(beside) / weight, tau2 / weight

            def height(x, t=t, centre=centre, variance=variance, precision=sizes[t] * np.exp(psi)):  # noqa: B008
                return log_dirichlet(x, logs[t], precision) - 0.5 * ((x - centre) ** 2 / variance).sum(axis=1)

            u[t] = accept_reject(height, anchors[t], u[t], rng)
        precision = (1 - rho**2 + (count - 1) * (1 - rho) ** 2) / tau2 + 1
        pull = ((1 - rho**2) * u[0] + (1 - rho) * (u[1:] - rho * u[:-1]).sum(axis=0)) / tau2
        mu = rng.normal(pull / precision, precision**-0.5)
        gaps = u - mu
        squares = (gaps[1:-1] ** 2).sum(axis=0)
        new = rng.normal((gaps[1:] * gaps[:-1]).sum(axis=0) / squares, np.sqrt(tau2 / squares))
        rho = np.where(rng.random(2) ** 2 < (1 - new**2) / (1 - rho**2), new, rho)
        squares = (1 - rho**2) * gaps[0] ** 2 + ((gaps[1:] - rho * gaps[:-1]) ** 2).sum(axis=0)
        tau2 = (0.1 + squares / 2) / rng.gamma(3 + count / 2, size=2)
        pair = psi + 2.4 / np.sqrt(count) * rng.standard_normal(), psi
        heights = [log_dirichlet(u, logs, sizes * np.exp(x)).sum() - x**2 / 200 for x in pair]
        psi = pair[0] if np.log(rng.random()) < heights[0] - heights[1] else psi
        kept.append([*mu, *rho, *tau2, psi])
    return np.array(kept[WARMUP:]).T


def model_of(plan):
    return build_series_model(plan.data, plan.prior.curve, plan.prior.numbers, plan.prior.dirichlet)


def seconds_a_sweep(periods):
    plan = plan_for(simulate(periods, 1), {"chains": 1, "warmup": 100, "draws": 100, "thin": 1})
    model, times = model_of(plan), []
    for _ in range(3):
        started = time.perf_counter()
        sample_series(model, plan.spec.sampler, Chains(1, 1), lambda _: True)
        times.append((time.perf_counter() - started) / 200)
    return min(times)


def run():
    table = simulate(PERIODS, 1)
    plan = plan_for(table, likelihood="dirichlet")
    anchors, started = model_of(plan).anchors, time.perf_counter()
    draws = numpy_sampler(plan.data.shares, plan.data.sizes, anchors, np.random.default_rng(1))
    seconds = time.perf_counter() - started
    baseline = min(diagnose("", own[None]).ess_bulk for own in draws) / seconds
    yield Finding("NumPy: effective draws a second", baseline)
    for method in ("armh-gibbs", "auto"):
        ours = fit(plan_for(table, {"method": method}, likelihood="dirichlet"))
        least = min(row["ess_bulk"] for row in ours.diagnostics.to_pylist() if row["name"] in NAMES)
        yield Finding(f"{method} over NumPy", least / ours.facts["seconds"]["sampling"] / baseline, least=30)
        gaps = [abs(np.mean(ours.draws[name].to_numpy()) - own.mean()) / own.std() for name, own in zip(NAMES, draws)]
        yield Finding(f"{method}: largest gap from NumPy's means, in standard deviations", max(gaps), most=0.5)
    yield Finding("a sweep at 5,000 periods over one at 500", seconds_a_sweep(5000) / seconds_a_sweep(500), most=13)
