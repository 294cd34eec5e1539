"""The flexible model's sampling, and the run that is made of its draws."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from incdist_cli.arrays import Floats
from incdist_cli.checks.misfit import about_outside_evidence
from incdist_cli.checks.tax import about_the_fit
from incdist_cli.data.aggregates import classes_table
from incdist_cli.data.surveys.survey import Survey
from incdist_cli.distributions.class_table import QUANTILE, SHARE
from incdist_cli.errors import SpecError
from incdist_cli.findings import Finding
from incdist_cli.indicators.definitions import INDICATORS
from incdist_cli.indicators.of_classes import ClassPopulations
from incdist_cli.inference.diagnostics import varies
from incdist_cli.inference.judge import Columns, Quantity, Sampled, Stage
from incdist_cli.inference.samplers import guided
from incdist_cli.inference.samplers.chains import Chains, Draws
from incdist_cli.inference.samplers.loop import GoodEnough
from incdist_cli.inference.summary import Estimate, summarise
from incdist_cli.models.base import Fitting, Results
from incdist_cli.models.flexible import borrowed, cautions, clustered, stored
from incdist_cli.models.flexible.carried_evidence import CarriedEvidence
from incdist_cli.models.flexible.carry import OTHER_MEMBERS, PASS_THROUGH, Carrier
from incdist_cli.models.flexible.curve import OBSERVED, REWEIGHTED, TRUE
from incdist_cli.models.flexible.posterior import ABSOLUTE
from incdist_cli.models.flexible.priors import FlexiblePrior
from incdist_cli.models.flexible.problem import Measurement, Problem, measurements
from incdist_cli.models.flexible.roughness import smooth_top
from incdist_cli.models.flexible.sketch import Sketch
from incdist_cli.models.incomes import with_tax_results
from incdist_cli.models.plan import Plan
from incdist_cli.spec.blocks import BLOCK_KEYS
from incdist_cli.spec.sections import FigureSpec, SamplerSpec
from incdist_cli.store import tables as shapes
from incdist_cli.store.record import FigureRecord, ModelRecord, ParameterRecord, registered_indicators

FlexiblePlan = Plan[Survey, FlexiblePrior]

DERIVED = {
    "pareto_index_99": "Pareto index, P99 to P99.5",
    "pareto_index_999": "the same, P99.9 to P99.95",
    "missing_share": "share who are rich and missing",
    "hidden_share": "share of income not reported",
    "gini_from_non_response": "what the former add to the Gini",
    "gini_from_under_reporting": "what the latter adds to it",
    "pass_through": "elasticity of income to the comparable",
    "other_members": "and of a rich household's other members",
}
_AT_ONCE = 500  # draws, whose tables take 12 MB
_KEPT = 500  # draws whose populations a run holds
_TRIALS, _TRIAL = 2, SamplerSpec(chains=2, draws=200, warmup=300, thin=2)  # the second is with the outside evidence


def _pass_through(plan: FlexiblePlan) -> float | None:
    """As stated. A tax unit's income that is only the sum of its members' passes to them in full."""
    table = plan.spec.tax_table
    assert table
    is_own_income = table.unit and plan.spec.comparable in (None, getattr(plan.spec.data, "income", None))
    return 1.0 if table.pass_through is None and is_own_income else table.pass_through


class FlexibleFitting(Fitting):
    def __init__(self, plan: FlexiblePlan) -> None:
        spec, survey = plan.spec, plan.data
        assert survey.records
        self._plan, self._prior, self._sketch = plan, plan.prior, Sketch(survey, plan.prior.anchor)
        self._smooth = smooth_top(self._sketch)
        self._smooth_from = float(self._sketch.rows.ranks[self._smooth.places[0]])
        self._carrier: Carrier | None = None
        self._evidence: CarriedEvidence | None = None
        outside = [Measurement(one.indicator, one.value, one.se, ABSOLUTE, True) for one in spec.outside_evidence or ()]
        if spec.tax_table and survey.records.comparable is not None:
            self._carrier, outside = Carrier(survey, self._sketch, _pass_through(plan)), []
        self.problem = self._problem_with(outside)
        self._kept: list[dict[str, Floats]] = []
        self._numbers = np.empty(0, np.int64)

    def _problem_with(self, outside: Sequence[Measurement]) -> Problem:
        figures = measurements(self._plan.tax, outside, self._sketch.rank, self._smooth_from)
        return Problem(self._sketch, self._prior, figures, self._smooth)

    def _sample(self, settings: SamplerSpec, chains: Chains, good_enough: GoodEnough) -> Draws:
        return guided.sample(self.problem.target(), self.problem.start, self._prior.used, settings, chains, good_enough)

    @np.errstate(all="ignore")
    def _carry_evidence(self, figures: Sequence[FigureSpec], carrier: Carrier, chains: Chains) -> None:
        for trial in range(_TRIALS):
            own = chains.beside(
                _TRIAL.chains, self._plan.spec.sampler.seed + trial + 1, "Carrying the outside evidence"
            )
            points = np.vstack(self._sample(_TRIAL, own, lambda _: True).points)
            self._evidence = CarriedEvidence(
                figures, carrier, self.problem.tables(points, own.shared_rng), own.shared_rng
            )
            if not self._evidence.is_defined:
                raise SpecError(
                    "outside_evidence", "one of these figures does not exist where some incomes are 0 or less."
                )
            self.problem = self._problem_with(self._evidence.stand_ins())

    def draw(self, settings: SamplerSpec, chains: Chains, good_enough: GoodEnough) -> Draws:
        if self._carrier and (figures := self._plan.spec.outside_evidence):
            self._carry_evidence(figures, self._carrier, chains)
        return self._sample(settings, chains, good_enough)

    def rehearse(self, settings: SamplerSpec) -> bool:
        guided.rehearse(self.problem.target(), self.problem.start)
        self._columns_at(np.append(self.problem.start, 0)[None], [0], np.random.default_rng(0))
        return True

    def _of_the_top(self, tables: Floats) -> Columns:
        """On the income that is modelled."""
        true, body = ClassPopulations(tables[TRUE]), self.problem.sketch.body.table.shape[1]
        found = true.at(QUANTILE, [0.99, 0.995, 0.999, 0.9995])
        indices = np.log(2) / np.log(found[:, 1::2] / found[:, ::2])
        columns = {"pareto_index_99": indices[:, 0], "pareto_index_999": indices[:, 1]}
        blocks = self._plan.spec.missing_rich
        if blocks.non_response:
            shares = tables[:, :, SHARE, :body].sum(axis=2)
            columns["missing_share"] = (1 - shares[TRUE] / shares[OBSERVED]).round(12).clip(0)
        if blocks.under_reporting:
            columns["hidden_share"] = (1 - ClassPopulations(tables[REWEIGHTED]).mean() / true.mean()).round(12).clip(0)
        return columns

    @np.errstate(all="ignore")
    def _columns_at(self, points: Floats, kept: Any, rng: np.random.Generator) -> tuple[Columns, dict[str, Floats]]:
        """The columns of some draws; and their figures of any table or evidence, and the tables of those `kept`."""
        tables, indicators = self.problem.tables(points, rng), self._plan.spec.all_indicators
        refinement, tax = self.problem.sketch.body.refinement, self._plan.tax
        own, held = ClassPopulations(tables[TRUE], refinement), {}
        figures = [one.indicator.of(own) for one in (tax.figures if tax else ())]
        if tax and tax.carried:
            held["moves"] = borrowed.draw_moves(tax.carried, len(points), rng)
            tables[TRUE] = borrowed.moved(tables[TRUE], self._sketch.body.table.shape[1], held["moves"])
            own = ClassPopulations(tables[TRUE], refinement)
        columns = self._prior.values(points) | self._of_the_top(tables)
        if carrier := self._carrier:
            held |= {stored.COMPARABLE + name: tables[version, kept] for name, version in stored.VERSIONS.items()}
            unknowns = carrier.draw(len(points), rng)
            if self._evidence:
                unknowns = self._evidence.conditioned(tables, unknowns, rng)
            columns["pass_through"], columns["other_members"] = unknowns[:, PASS_THROUGH], unknowns[:, OTHER_MEMBERS]
            tables, refinement = carrier.carry(tables, unknowns), carrier.refinement
            own = ClassPopulations(tables[TRUE], refinement)
        figures += [one.indicator.of(own) for one in self._plan.spec.outside_evidence or ()]
        held["figures"] = np.array(figures).reshape(-1, len(points)).T
        held |= {name: tables[version, kept] for name, version in stored.VERSIONS.items()}
        found = own.columns(indicators)
        if self._prior.corrects:
            seen = ClassPopulations(tables[OBSERVED], refinement).columns(indicators)
            between = INDICATORS["gini"].of(ClassPopulations(tables[REWEIGHTED]))
            columns["gini_from_non_response"] = (between - seen["gini"]).round(12)
            columns["gini_from_under_reporting"] = (found["gini"] - between).round(12)
            found |= {shapes.OBSERVED + name: values for name, values in seen.items()}
        return columns | found, held

    def _columns(self, points: Floats, chains: Chains) -> Columns:
        count, draws = points.shape[:2]
        self._numbers = np.unique(np.arange(_KEPT) * count * draws // _KEPT)
        kept = np.isin(np.arange(count * draws), self._numbers).reshape(count, draws)

        def work(chain: int) -> list[tuple[Columns, dict[str, Floats]]]:
            rng = np.random.default_rng([self._plan.spec.sampler.seed, 2, chain])
            parts = [slice(first, first + _AT_ONCE) for first in range(0, draws, _AT_ONCE)]
            return [self._columns_at(points[chain, part], kept[chain, part], rng) for part in parts]

        parts = [part for own in chains.each("Computing indicators", work) for part in own]
        self._kept = [held for _, held in parts]
        return {name: np.concatenate([own[name] for own, _ in parts]).reshape(count, draws) for name in parts[0][0]}

    @property
    def _rests_on_design(self) -> bool:
        """Whether the draws differ by the sampling error of few clusters, and by nothing else."""
        plan = self._plan
        has_other_doubts = self._prior.corrects or plan.tax or plan.spec.outside_evidence or not plan.data.shows_all
        return clustered.has_few_clusters(self._sketch.rows.concept) and not has_other_doubts

    def assess(self, points: Floats, chains: Chains) -> Iterator[Stage]:
        found = self._columns(points, chains)
        if self._rests_on_design:
            wanted = clustered.own_intervals(self._sketch.rows.concept)
            if (tilts := clustered.tilts_for(self.problem, points, found, wanted)).any():
                found = self._columns(clustered.tilted(self.problem, points, tilts), chains)
        watched = [*self._prior.marginals, *self._plan.spec.all_indicators]
        yield Stage(found, [Quantity(name, found[name]) for name in watched if name in found and varies(found[name])])

    def _forms(self, sampled: Sampled) -> Any:
        """The probability of each form of a block that averages over them, and the Gini given that form."""
        models, rows = sampled.draws.points[..., -1].astype(np.int64), []
        for form in (form for forms in self._prior.forms if len(forms) > 1 for form in forms):
            chosen = np.array([form in model for model in self._prior.models])[models]
            gini = summarise("gini", sampled.columns["gini"][chosen] if chosen.sum() >= 100 else np.array([np.nan]))
            numbers = self._prior.chance(form), chosen.mean(), gini.median, gini.hpd_low, gini.hpd_high
            rows.append((BLOCK_KEYS[form.block], form.name, *numbers))
        return pa.table([pa.array(own, from_pandas=True) for own in zip(*rows)], schema=stored.FORMS)

    def _record(self, columns: Mapping[str, Floats], figures: Floats) -> ModelRecord:
        spec = self._plan.spec
        outside = spec.outside_evidence or []
        fitted = np.median(figures[:, figures.shape[1] - len(outside) :], axis=0).tolist()
        parameters = [one for forms in self._prior.forms if len(forms) == 1 for one in forms[0].parameters]
        return ModelRecord(
            indicators=registered_indicators(spec.all_indicators),
            parameters={
                one.name: ParameterRecord(
                    meaning=one.meaning, fixed=one.name not in self._prior.marginals, prior_overlap=None
                )
                for one in parameters
            },
            derived={name: meaning for name, meaning in DERIVED.items() if name in columns},
            outside_evidence=[
                FigureRecord(**one.model_dump(exclude_none=True), fitted=value) for one, value in zip(outside, fitted)
            ],
        )

    def misfits(self, sampled: Sampled) -> list[Finding]:
        tax, figures = self._plan.tax, np.concatenate([own["figures"] for own in self._kept])
        return list(about_the_fit(tax, figures[:, : len(tax.figures)])) if tax else []

    def results(self, sampled: Sampled, chains: Chains) -> Results:
        plan, held = self._plan, {name: np.concatenate([own[name] for own in self._kept]) for name in self._kept[0]}
        record = self._record(sampled.columns, figures := held.pop("figures"))
        moves = held.pop("moves", None)
        if not self._prior.corrects:
            held = {name: own for name, own in held.items() if not name.endswith("survey")}
        estimates = [summarise(name, draws) for name, draws in sampled.columns.items()]
        tables = {
            "draws": shapes.draws_table(sampled.columns),
            "summary": shapes.rows_table(Estimate._fields, estimates),
            "classes": classes_table(plan.data),
            "populations": stored.populations_table(self._numbers, held),
        }
        tables |= {"forms": self._forms(sampled)} if len(self._prior.models) > 1 else {}
        warnings = [*about_outside_evidence(record.outside_evidence), *cautions.warnings(plan, sampled)]
        notices = [
            *cautions.notices(plan, self._sketch, self._smooth_from),
            *([self._carrier.words] if self._carrier else []),
        ]
        found = Results(tables, record, warnings, notices)
        if not plan.tax:
            return found
        return with_tax_results(found, plan, figures[:, : len(plan.tax.figures)], np.arange(len(figures)), moves)
