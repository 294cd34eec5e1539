"""The `sensitivity` section: the same spec with a few keys changed."""

from pydantic import ValidationError

from incdist_cli.errors import SpecError
from incdist_cli.spec import messages
from incdist_cli.spec.loading import override
from incdist_cli.spec.sections import Spec

SAME = "same"  # the assumption that every run with `concept: near` is also fitted under

# A variant gives the national indicators alone, so it has no use for these sections.
_NOT_FOR_VARIANTS = ("sensitivity", "batch", "output", "about", "simulate", "compare", "study", "impute")


def _variant(spec: Spec, name: str) -> Spec:
    assert spec.sensitivity
    document = spec.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude=set(_NOT_FOR_VARIANTS))
    for key, value in spec.sensitivity[name].items():
        if not all(key.split(".")) or key.partition(".")[0] in _NOT_FOR_VARIANTS:
            problem = f"'{key}' is no key of a fit. Write keys as --set takes them, as in `tax_table.trust_from: 0.99`."
            raise SpecError(f"sensitivity.{name}", problem)
        override(document, key, value)
    try:
        return Spec.model_validate(document)
    except ValidationError as failure:
        raise SpecError(f"sensitivity.{name}", " ".join(map(str, messages.explain(Spec, failure)))) from None


def variants_of(spec: Spec) -> dict[str, Spec]:
    """By name, the spec of each further fit that `sensitivity` asks for. A spec with no model has none."""
    return {name: _variant(spec, name) for name in spec.sensitivity or () if spec.model.traits.is_a_model}
