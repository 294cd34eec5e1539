"""Kobayashi and others (2022). Their series is not ours, so its error is that of the printed 95% intervals."""

from benchmarks.reproduce.harness import Experiment, Figure, estimates

PERIODS, QUICK_PERIODS = 500, 200
TABLE_1 = {
    "mu_a": (1.247, 1.189, 1.306),
    "mu_q": (0.377, 0.349, 0.405),
    "rho_a": (0.814, 0.762, 0.866),
    "rho_q": (0.537, 0.460, 0.613),
    "tau2_a": (0.014, 0.012, 0.016),
    "tau2_q": (0.022, 0.019, 0.025),
    "psi": (4.428, 4.340, 4.514),
}


def simulation(trial):
    size = {"simulate.seed": trial.seed, "simulate.periods": PERIODS if trial.full else QUICK_PERIODS}
    settings = {"data.path": str(trial.incdist("simulate", "series.csv", size))}
    found = estimates(trial.incdist("fit", "run", settings | ({} if trial.full else {"sampler.draws": 2000})))
    return [
        Figure(f"Table 1, {name}", mean, found[name]["mean"], (high - low) / 3.92, rounding=0.0005)
        for name, (mean, low, high) in TABLE_1.items()
    ]


def experiments():
    shrink = (QUICK_PERIODS / PERIODS) ** 0.5
    yield Experiment(
        "Kobayashi 2022, simulation", "papers/kobayashi-simulation.yaml", simulation, full_over_quick=shrink
    )
    yield Experiment("Kobayashi 2022, Table 2", "papers/kobayashi-japan.yaml", lacks="Japan's monthly quintile shares")
