"""Matches the runs of two specs, and turns them into requests for the workers."""

import functools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fastjrra.api import default_scales
from fastjrra.errors import InputError, note
from fastjrra.experiments.design.cases import Case, expand
from fastjrra.experiments.design.families import LEAST_SPAN, families_of
from fastjrra.experiments.design.networks import PackedProblem
from fastjrra.experiments.design.spec import Spec
from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.experiments.quantities import SEEDS
from fastjrra.experiments.spec_values import SOLVE_OPTIONS, located

from .exponents import Sizes
from .sessions import Request, Subject

_SCALES = ("delay_scale", "energy_scale")


class Match(NamedTuple):
    """The runs that one method has in both specs."""

    name: str
    cases: dict[str, tuple[Case, Case]]  # old and new, by name

    def identity(self, side: int, build: str) -> str:
        """Equal for two sides that run the same code with the same options."""
        cases = [pair[side] for pair in self.cases.values()]
        method = cases[0].user_method
        return fingerprint(build, method and method.fingerprint, [*map(_options, cases)])


def match(old: Spec, new: Spec) -> list[Match]:
    """Runs match in their problem, their α, and each option of the solver that a spec varies."""
    varied = [*dict.fromkeys([*old.varied, *new.varied])]
    before, after = _by_method(old, varied), _by_method(new, varied)
    matches = []
    for old_name, new_name in _method_pairs(before, after):
        keys = [key for key in after[new_name] if key in before[old_name]]
        if unmatched := len(before[old_name]) + len(after[new_name]) - 2 * len(keys):
            note(f"{new_name}: left out {unmatched} cases that only one of the specs has")
        keys.sort(key=lambda key: len(after[new_name][key].network.content))
        cases = {
            _case_name(after[new_name][key], varied): (before[old_name][key], after[new_name][key])
            for key in keys
        }
        if cases:
            matches.append(Match(new_name, cases))
    if not matches:
        raise InputError(
            f"{old.path} and {new.path} have no run in common: both must name the same method, "
            "on the same network with the same demands, budgets and α"
        )
    return matches


def subject_of(item: Match, old_spec: Spec, new_spec: Spec, folder: Path) -> Subject:
    """Both sides get one stored problem and one pair of scales."""
    requests = {}
    for name, (old, new) in item.cases.items():
        path = folder / f"{new.network.fingerprint}.npz"
        path.write_bytes(new.network.without_loss().content)  # the old side may lack the field
        scales = old.given_scales | new.given_scales
        if len(scales) < len(_SCALES):
            with located(f"{name} has no default scales"):
                scales = _default_scales(new.network.reference or new.network) | scales
        before = _request(old, old_spec, path, scales)
        requests[name] = before, _request(new, new_spec, path, scales)
    names = {new: name for name, (_, new) in item.cases.items()}
    families = [
        Sizes(size, {names[case]: case.labels[size] for case in cases}, family or "")
        for size, cases, family in families_of(new_spec, list(names))
    ]
    # What is peculiar to a network cancels in new / old, so unrelated ones still give a slope.
    if not families and (all_cases := spanned_sizes(item, [])):
        families = [all_cases]
    return Subject(item.name, requests, families)


def spanned_sizes(item: Match, families: Sequence[Sizes]) -> Sizes | None:
    """Return the size of every case, if they span sizes. A measure that a family spans is best."""
    for measure in [*(family.measure for family in families), "nodes", "demands", "links"]:
        sizes = {name: new.labels[measure] for name, (_, new) in item.cases.items()}
        if max(sizes.values()) >= LEAST_SPAN * min(sizes.values()) > 0:
            return Sizes(measure, sizes)
    return None


@functools.cache
def _default_scales(network: PackedProblem) -> dict[str, float]:
    return dict(zip(_SCALES, default_scales(network.problem()), strict=True))


def _by_method(spec: Spec, varied: list[str]) -> dict[str, dict[Any, Case]]:
    """Return each method's runs, with one for all the solver's seeds: rounds choose their own."""
    methods: dict[str, dict[Any, Case]] = {}
    instances: dict[Any, list[str]] = {}  # several instances may share one problem
    for case in expand(spec):
        if case.network.fault:
            raise InputError(f"{spec.path}: instance {case.labels['instance']!r} cannot be loaded")
        if not case.labels["demands"]:
            note(f"left out {_case_name(case, varied)}, which loses all its traffic")
            continue
        options = [_setting(case, name) for name in varied if _is_solve_option(name)]
        key = case.network.fingerprint, case.settings.alpha, *options
        if (instance := case.labels["instance"]) not in instances.setdefault(key, []):
            instances[key].append(instance)
        own = methods.setdefault(case.labels["method"], {})
        own.setdefault((key, instances[key].index(instance)), case)
    return methods


def _method_pairs(old: Iterable[str], new: Iterable[str]) -> list[tuple[str, str]]:
    """Pair methods by name. If equally many remain on both sides, pair those in order."""
    pairs = [(name, name) for name in new if name in old]
    gone, added = [name for name in old if name not in new], [n for n in new if n not in old]
    if len(gone) == len(added):
        for before, after in zip(gone, added, strict=True):
            note(f"{after} is compared with {before}")
            pairs.append((before, after))
    else:
        note(f"left out what only one of the specs names: {', '.join([*gone, *added])}")
    return pairs


def _is_solve_option(name: str) -> bool:
    return name.partition(".")[0] in SOLVE_OPTIONS


def _setting(case: Case, name: str) -> Any:
    group, _, parameter = name.partition(".")
    value = getattr(case.settings, group)
    return getattr(value, parameter) if parameter else value


def _case_name(case: Case, varied: list[str]) -> str:
    shown = [name for name in (*varied, *SEEDS) if name in case.labels and name != "seed"]
    return ", ".join([case.labels["instance"], *(f"{key} {case.labels[key]}" for key in shown)])


def _options(case: Case) -> dict[str, Any]:
    """Return only the options that the spec gives, since the old side may lack the others."""
    options: dict[str, Any] = {"threads": 1}
    for name in filter(_is_solve_option, case.labels):
        group, _, parameter = name.partition(".")
        if parameter:
            options.setdefault(group, {})[parameter] = _setting(case, name)
        elif name != "seed":
            options[name] = _setting(case, name)
    return options


def _request(case: Case, spec: Spec, problem: Path, scales: dict[str, float]) -> Request:
    return {
        "problem": str(problem),
        "method": case.labels["method"],
        "spec": str(spec.path.absolute()) if case.user_method else None,
        "options": _options(case) | scales,
        "seed": case.settings.seed,
        "timeout": case.timeout,
    }
