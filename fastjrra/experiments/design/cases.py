"""Expands a spec into its runs. It loads every file and checks every value on the way."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError, note
from fastjrra.experiments.fingerprints import build_fingerprint, fingerprint
from fastjrra.experiments.own_methods.functions import OwnMethod, find_own_method
from fastjrra.experiments.quantities import BOUND_OPTIONS, SEEDS, Row
from fastjrra.experiments.spec_values import SOLVE_OPTIONS, Choices, located
from fastjrra.formats.network.options import FILE_OPTIONS
from fastjrra.model.settings import NO_BOUND_UNDER_REUSE, Settings, settings_from

from .figure_spec import FigureSpec
from .networks import PackedProblem, References, best_known_of, network_of
from .spec import Instance, Spec
from .topologies import number_topologies

MOST_RUNS = 100_000


@dataclass(frozen=True, eq=False)
class Case:
    """One run of a study."""

    labels: Row  # the columns that are known before it runs
    network: PackedProblem
    settings: Settings  # its scales count only where `given_scales` has them
    given_scales: dict[str, float]
    user_method: OwnMethod | None
    is_mapped: bool  # a figure draws its plan
    keeps_files: bool  # its solution, and the proof of a bound
    timeout: float | None = None
    name: str = ""  # tells it from the study's other runs
    bound: "Case | None" = None  # with `certify`, the run that bounds its problem
    is_bound: bool = False  # only such a run certifies, so that the others time their method alone
    traced: "Case | None" = None  # for a figure, the same run with a trace, which slows it down

    @cached_property
    def key(self) -> str:
        return fingerprint(
            build_fingerprint(),
            self.network.fingerprint,
            dataclasses.asdict(self.settings) | {"certify": self.is_bound},
            self.given_scales,
            self.needs_scales and self.network.scales_key,
            self.user_method and self.user_method.fingerprint,
            self.is_mapped,
            self.keeps_files and self.network.content_fingerprint,
        )

    @property
    def needs_scales(self) -> bool:
        return len(self.given_scales) < 2

    def accepts(self, result: Mapping[str, Any]) -> bool:
        """Whether a stored result of this key also holds under the present timeout."""
        timeout = self.timeout or math.inf
        return bool(result.get("seconds", 0) <= timeout <= result.get("timeout", math.inf))


def expand(spec: Spec) -> list[Case]:
    with located(spec.path):
        variants = sum(math.prod(map(len, item.choices.values())) for item in spec.instances)
        if (count := variants * len(spec.methods)) > MOST_RUNS:
            raise InputError(f"its lists make {count:,} runs; a study holds at most {MOST_RUNS:,}")
        user_methods = {}
        for name, own in spec.own.items():
            with located(f"method {name!r}"):
                user_methods[name] = find_own_method(own, spec.path.parent)
        cases: list[Case] = []
        references, sources = References(), {}
        for instance in spec.instances:
            for case in _cases_of(spec, instance, user_methods, references):
                cases.append(case)
                sources[case.network] = instance.network or case.labels["network_seed"]
        _announce_faults(cases)
        topologies = number_topologies(sources)
        for case in cases:
            case.labels["topology"] = topologies[case.network]
        for number, figure in enumerate(spec.figures, 1):
            with located(f"figure {number}"):
                _check_figure(figure, [case for case in cases if shows(figure, case.labels)])
    return _with_one_bound_each(cases)


def input_files(spec: Spec) -> list[Path]:
    files = [spec.path]
    for instance in spec.instances:
        files += [path for path in (instance.network, instance.demands) if path is not None]
        for name in FILE_OPTIONS:
            files += [spec.path.parent / path for path in instance.choices.get(name, [])]
    return files


def shows(figure: FigureSpec, row: Mapping[str, Any]) -> bool:
    wanted = all(row.get(name) in values for name, values in figure.where.items())
    return wanted and row["method"] in figure.methods


def _cases_of(
    spec: Spec, instance: Instance, user_methods: dict[str, OwnMethod], references: References
) -> Iterator[Case]:
    solving = {k: v for k, v in instance.choices.items() if k.partition(".")[0] in SOLVE_OPTIONS}
    loading = {name: values for name, values in instance.choices.items() if name not in solving}
    variants = [(options, _settings(options)) for options in _product(solving)]
    maps = [figure for figure in spec.figures if figure.kind == "maps"]
    lists = [name for name, values in instance.choices.items() if len(values) > 1]
    for load_options in _product(loading):
        with located(f"instance {instance.name!r}"):
            network = network_of(instance, load_options, spec.path.parent, references)
        for (options, settings), method in itertools.product(variants, spec.methods):
            if settings.certify and network.channels:
                settings = dataclasses.replace(settings, certify=False)
                note(f"runs with channels are not certified: {NO_BOUND_UNDER_REUSE}")
            labels = {
                "study": spec.name,
                "instance": instance.name,
                "method": method,
                **{name: getattr(settings, name) for name in ("allocator", "alpha", "seed")},
                "stress": 1,
                **network.facts,
                **load_options,
                **options,
            }
            if instance.suite_network is not None:
                labels |= best_known_of(instance.suite_network, network, settings)
            own = spec.own.get(method)
            varied = "".join(f", {name} {labels[name]}" for name in lists)
            scales = [name for name in ("delay_scale", "energy_scale") if name in options]
            case = Case(
                labels=labels,
                network=network,
                settings=dataclasses.replace(settings, method=method),
                given_scales={name: getattr(settings, name) for name in scales},
                user_method=user_methods.get(method),
                is_mapped=any(shows(figure, labels) for figure in maps),
                keeps_files=spec.keep_plans,
                timeout=(own and own.timeout) or instance.timeout,
                name=f"{method} on {instance.name}{varied}",
            )
            if own is None and any(_traces(figure, instance, labels) for figure in spec.figures):
                case = dataclasses.replace(case, traced=_with_trace(case))
            if settings.certify:
                name = f"the bound on {instance.name}{varied}"
                case = dataclasses.replace(case, bound=_bound_of(case, name, instance.timeout))
            yield case


def _traces(figure: FigureSpec, instance: Instance, labels: Row) -> bool:
    """Whether the figure draws this run's trace. Of the seeds, it takes the first that it shows."""
    if figure.kind != "trace" or not shows(figure, labels):
        return False
    for name in instance.choices.keys() & SEEDS:
        seeds = instance.choices[name]
        if labels[name] != next(seed for seed in seeds if seed in figure.where.get(name, seeds)):
            return False
    return True


def _with_trace(case: Case) -> Case:
    settings, name = dataclasses.replace(case.settings, trace=True), f"the trace of {case.name}"
    return dataclasses.replace(
        case, settings=settings, name=name, is_mapped=False, keeps_files=False
    )


def _bound_of(case: Case, name: str, timeout: float | None) -> Case:
    """Return the run that does what `solve --certify` does, whatever the method of `case` is."""
    settings = Settings(**{option: getattr(case.settings, option) for option in BOUND_OPTIONS})
    own: dict[str, Any] = {"user_method": None, "is_mapped": False, "traced": None}
    return dataclasses.replace(
        case, settings=settings, timeout=timeout, name=name, is_bound=True, **own
    )


def _with_one_bound_each(cases: list[Case]) -> list[Case]:
    """Give all runs with one problem, α and scales the bound that may do the most work."""

    def objective(case: Case) -> tuple[Any, ...]:
        scales = *sorted(case.given_scales.items()), case.needs_scales and case.network.scales_key
        return case.network.fingerprint, case.settings.alpha, *scales

    def allowance(case: Case) -> tuple[float, ...]:
        return case.settings.time_limit or math.inf, case.settings.effort, case.timeout or math.inf

    chosen: dict[tuple[Any, ...], Case] = {}
    for bound in filter(None, (case.bound for case in cases)):
        chosen[objective(bound)] = max(chosen.get(objective(bound), bound), bound, key=allowance)
    return [
        dataclasses.replace(case, bound=chosen[objective(case)]) if case.bound else case
        for case in cases
    ]


def _product(choices: Choices) -> list[dict[str, Any]]:
    return [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]


def _settings(options: Mapping[str, Any]) -> Settings:
    nested = {name: value for name, value in options.items() if "." not in name}
    for name in options.keys() - nested.keys():
        group, _, parameter = name.partition(".")
        if not isinstance(nested.setdefault(group, {}), dict):
            raise InputError(f"{group} is given both as a value and as a table")
        nested[group][parameter] = options[name]
    return settings_from(nested)


def _announce_faults(cases: list[Case]) -> None:
    """Note each network that did not load; raise `InputError` if none did."""
    faulty = [case for case in cases if case.network.fault]
    faults = [f"instance {case.labels['instance']!r}: {case.network.fault}" for case in faulty]
    if len(faulty) == len(cases):
        raise InputError(faults[0])
    for fault in dict.fromkeys(faults):
        note(f"{fault}. Those runs become rows with this error")


def _check_figure(figure: FigureSpec, cases: list[Case]) -> None:
    if not cases:
        raise InputError("where matches no run")
    if figure.kind == "trace" and not any(case.traced for case in cases):
        raise InputError("only built-in methods have a trace")
    fewest = min(case.network.facts.get("demands", math.inf) for case in cases)
    if figure.demand is not None and figure.demand >= fewest:
        raise InputError(f"demand must be below {fewest}, not {figure.demand}; the first is 0")
    for name in {"gap", "lower_bound", "bound_seconds"}.intersection(figure.y):
        if not any(case.settings.certify for case in cases):
            raise InputError(f"{name} needs certify = true, on runs without channels")
    if figure.log and any(case.labels.get(figure.x, 1) <= 0 for case in cases):
        raise InputError(f"log needs every {figure.x} above 0")
