"""A run as one Markdown table."""

import numpy as np

from fastjrra.experiments.markup import markdown_table

from .figures import MIB, Figure
from .runs import cases_of, columns, describe

_HEADER = ("work", "network", "fastjrra", "peer", "its time", "measured", "target", "")
_STOPPED = "over: IPOPT was stopped at its time limit, so its time and the ratio are lower bounds."
_FIXED_DEMANDS_FROM = 10_000  # nodes


def exponent(sizes, values):
    """The slope of the least-squares line on logarithmic axes."""
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0])


def table(run):
    cases = [(case["extra_info"], case["stats"]["min"]) for case in cases_of(run).values()]
    works = list(dict.fromkeys(facts["work"] for facts, _ in cases))
    entries = [
        (_describe_case(facts, seconds), [Figure(**figure) for figure in facts["figures"]])
        for facts, seconds in sorted(cases, key=lambda case: works.index(case[0]["work"]))
    ]
    entries += [((work, over, "", "", ""), figures) for work, over, figures in _summaries(run)]
    rows = [
        (*(start if index == 0 else [""] * 5), figure.measured, figure.target, figure.verdict)
        for start, figures in entries
        for index, figure in enumerate(figures)
    ]
    verdicts = [row[-1] for row in rows if row[-1]]
    notes = [f"{verdicts.count('met')} of {len(verdicts)} targets met."]
    if any(figure.understated for _, figures in entries for figure in figures):
        notes.append(_STOPPED)
    if run["scope"]["size"] == "smoke":
        notes.append("At this size the figures mean nothing: they show only that the cases run.")
    return "\n".join(
        [describe(run), "", markdown_table(_HEADER, rows), "", *_growth_table(run), *notes]
    )


def _growth_table(run):
    """A row for each method, with its time and memory at each size, and their exponents."""
    facts = columns(run, "growth", "method", "nodes", "seconds", "allocated_bytes")
    cases = list(zip(*facts, strict=True))
    sizes = sorted({nodes for _, nodes, _, _ in cases})
    rows = []
    for method in dict.fromkeys(case[0] for case in cases):
        own = sorted(case[1:] for case in cases if case[0] == method)
        if len(own) == len(sizes):  # else a case has failed
            _, seconds, memory = zip(*own, strict=True)
            cells = [f"{duration(time)}, {size / MIB:.3g} MiB" for _, time, size in own]
            growth = [f"{exponent(sizes, values):.2f}" for values in (seconds, memory)]
            rows.append([f"`{method}`", *cells, *growth])
    header = ["method", *(f"{nodes:,} nodes" for nodes in sizes), "exponent of time", "of memory"]
    return [markdown_table(header, rows), ""] if rows else []


def _describe_case(facts, seconds):
    start, peer = (facts["work"], facts["network"], duration(seconds)), facts["peer"]
    if peer is None:
        return *start, "", ""
    return *start, peer["name"], ("" if peer["finished"] else "over ") + duration(peer["seconds"])


def duration(seconds):
    for unit, size in (("us", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def _summaries(run):
    """Figures that span several cases."""
    for work, group, fact, unit, at_most in (
        ("solve, bcd-search", "methods", "above_best_known", "% above the best known", 1),
        ("solve, --certify", "certify", "gap", "% gap", 2.5),
    ):
        (values,) = columns(run, group, fact)
        if values:
            mean = Figure(unit, 100 * float(np.mean(values)), at_most=at_most)
            yield work, f"mean of {len(values)}", [mean]

    nodes, seconds, peaks = map(np.array, columns(run, "scaling", "nodes", "seconds", "peak_bytes"))
    for part in (nodes > 0, nodes >= _FIXED_DEMANDS_FROM):
        if part.sum() > 1:
            span = f"{nodes[part].min():,} to {nodes[part].max():,} nodes"
            yield "scaling, bcd-search", span, _growth(nodes[part], seconds[part], peaks[part])

    links, seconds, added = columns(run, "reading", "links", "seconds", "added_bytes")
    if len(links) > 1:
        span = f"{min(links):,} to {max(links):,} links"
        yield "load", span, _growth(links, seconds, np.maximum(added, 1), at_most=1.15)


def _growth(sizes, seconds, memory, at_most=None):
    return [
        Figure("exponent of time", exponent(sizes, seconds), at_most=at_most),
        Figure("exponent of memory", exponent(sizes, memory), at_most=at_most),
    ]
