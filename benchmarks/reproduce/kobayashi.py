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
PRIOR_MEANS = {"mu": 0.0, "rho": 0.0, "tau2": 0.05, "psi": 0.0}  # tau2 is inverse-gamma(3, 0.1)


def simulation(trial):
    size = {"simulate.seed": trial.seed, "simulate.periods": PERIODS if trial.full else QUICK_PERIODS}
    settings = {"data.path": str(trial.incdist("simulate", "series.csv", size))}
    found = estimates(trial.incdist("fit", "run", settings | ({} if trial.full else {"sampler.draws": 2000})))
    figures = []
    for name, (mean, low, high) in TABLE_1.items():
        error, null = (high - low) / 3.92, PRIOR_MEANS[name.partition("_")[0]]
        figures.append(Figure(f"Table 1, {name}", mean, found[name]["mean"], error, rounding=0.0005, null=null))
    return figures


def experiments():
    spec, shrink = "papers/kobayashi-simulation.yaml", (QUICK_PERIODS / PERIODS) ** 0.5
    yield Experiment("Kobayashi 2022, simulation", spec, simulation, full_over_quick=shrink, null="the prior's mean")
    yield Experiment("Kobayashi 2022, Table 2", "papers/kobayashi-japan.yaml", lacks="Japan's monthly quintile shares")
