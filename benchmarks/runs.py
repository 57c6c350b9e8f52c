"""Runs as pytest-benchmark stores them."""

import json
from pathlib import Path

GROUPS = (
    "allocation",
    "routing",
    "methods",
    "search",
    "certify",
    "proofs",
    "queueing",
    "channels",
    "limits",
    "scaling",
    "growth",
    "threads",
    "cores",
    "command",
    "reading",
)


def read_run(path):
    return json.loads(Path(path).read_text())


def cases_of(run, groups=GROUPS):
    """The cases whose checks passed, by name."""
    return {
        f"{case['group']}: {case['name'].removeprefix('test_')}": case
        for case in run["benchmarks"]
        if case["group"] in groups and case["extra_info"]
    }


def columns(run, group, *facts):
    """A list for each fact ("seconds" among them), over the group's cases that have them all."""
    known = [
        {"seconds": case["stats"]["min"], **case["extra_info"]}
        for case in cases_of(run, [group]).values()
    ]
    return [[row[fact] for row in known if row.keys() >= set(facts)] for fact in facts]


def machine_of(run):
    """Not the host's name, which changes with each container."""
    info = run["machine_info"]
    processor = info["cpu"].get("brand_raw") or info["machine"]
    return f"{processor}, {run['scope']['threads']} threads, {info['system']}"


def describe(run):
    commit, scope = run["commit_info"], run["scope"]
    libraries = ", ".join(f"{name} {version}" for name, version in scope["libraries"].items())
    return (
        f"Size {scope['size']}, commit {commit['id'][:10]}{' (edited)' if commit['dirty'] else ''}"
        f", on {machine_of(run)}; Python {run['machine_info']['python_version']}, {libraries}"
    )
