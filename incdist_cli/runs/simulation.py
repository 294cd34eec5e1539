"""The `simulate` section of a spec, as a table."""

from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.errors import SpecError
from incdist_cli.missing_rich.simulate import simulate_incomes
from incdist_cli.runs.plan import build_model
from incdist_cli.spec.sections import Spec


def simulate(spec: Spec) -> Any:
    settings, model = spec.simulate, build_model(spec)
    if settings is None:
        raise SpecError("simulate", "this section is needed, as in `simulate: {n: 1000, parameters: {...}}`.")
    model.check_values(settings.parameters, "simulate.parameters")
    if absent := [name for name in model.names if name not in settings.parameters]:
        raise SpecError("simulate.parameters", f"every parameter needs a value. Add {', '.join(absent)}.")
    rng = np.random.default_rng(settings.seed)
    return pa.table({"income": simulate_incomes(model, model.row(settings.parameters), settings.n, rng)})
