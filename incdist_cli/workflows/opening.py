"""Finished runs, by their folders or as they are in memory, checked to be whole."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from incdist_cli.errors import Damaged, InputError, SpecError
from incdist_cli.models.registry import kind_for
from incdist_cli.spec.data import EuSilcSpec
from incdist_cli.spec.loading import Loaded, Origin, as_fitted, load_spec
from incdist_cli.store.layout import imputation_folder
from incdist_cli.store.output import Output, Run
from incdist_cli.store.reading import as_run, blaming, read_output, verify
from incdist_cli.store.tables import ASKED_FOR, DIRECT, ESTIMATE, require_columns, require_rows

if TYPE_CHECKING:  # it imports numba, which a run with no model does without
    from incdist_cli.store.fits import StoredFit

RunLike: TypeAlias = str | os.PathLike[str] | Output[Any]


def _verify_own_figures(run: Run) -> None:
    if run.resolved.model.traits.is_a_model or not run.record.design:
        raise Damaged("run.json and spec.yaml are not of one run")
    require_rows(
        run.tables, "summary", [DIRECT + name for name in (*run.resolved.all_indicators, *run.record.indicators)]
    )
    require_columns(run.tables, "curve", f"rank {ESTIMATE}")
    require_columns(run.tables, "deciles", f"decile {ESTIMATE}")
    for name, keys in ASKED_FOR.items():
        if name in run.tables:
            require_columns(run.tables, name, f"{keys} {ESTIMATE}")


def stored_fit(run: Run) -> "StoredFit":
    """A run's model, checked to be whole."""
    if not run.has_model:
        raise InputError(f"{run.folder or 'the run'}: this needs a model, and the run has none. Fit one, such as gb2.")
    with blaming(run.folder):
        fit = kind_for(run.resolved).stored(run)
        try:
            fit.verify()
            fit.free_priors()
        except SpecError as error:  # the spec that a run was fitted to has none
            raise Damaged(f"spec.yaml: {error}") from None
    return fit


def _folder(path: Path) -> Path:
    """An imputed file stands for the folder beside it."""
    if not path.is_file():
        return path
    if (folder := imputation_folder(path)).is_dir():
        return folder
    raise InputError(f"{path}: this is a file. Name the run's folder, as `incdist fit` gave it after 'Wrote'.")


def open_output(source: RunLike) -> Output[Any]:
    """After this, an exception in reading it is a fault of ours, and is never taken for damage."""
    if not isinstance(source, str | os.PathLike | Output):
        raise InputError(f"give a run, or the path of its folder (got {type(source).__name__}).")
    output = source if isinstance(source, Output) else read_output(_folder(Path(source)))
    verify(output)
    if isinstance(output, Run) and output.has_model:
        stored_fit(output)
    elif isinstance(output, Run):
        with blaming(output.folder):
            _verify_own_figures(output)
    else:
        from incdist_cli.report.contents import CONTENTS

        with blaming(output.folder):
            CONTENTS[output.kind].verify(output)
    return output


def open_run(source: RunLike) -> Run:
    return as_run(open_output(source))


def own_spec(run: Run) -> Loaded:
    """To read its data again. A user whose files have moved may have made its paths relative to its folder."""
    spec, origin = load_spec(run.folder / "spec.yaml") if run.folder else (run.resolved, Origin(Path("spec"), {}, ()))
    if run.record.tax_table:
        spec = as_fitted(spec, run.record.tax_table.concept)
    return Loaded(spec.model_copy(update={"data": as_it_was_read(run, spec.data)}), origin)


def as_it_was_read(run: Run, data: Any) -> Any:
    """Releases before 0.3 knew no design, and took neither HY025 nor vhRentaa."""
    if run.record.design or not isinstance(data, EuSilcSpec):
        return data
    return data.model_copy(update={"effective_size": "kish", "official_income": False})
