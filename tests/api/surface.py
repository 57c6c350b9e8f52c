"""The public surface as sorted lines of text. `python -m tests.api.surface` pins the new ones."""

import csv
import dataclasses
import functools
import inspect
import json
import re
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import fastjrra
from fastjrra.cli import main
from fastjrra.model.options import ModelOptions
from fastjrra.networks.options import GenerateOptions
from tests.helpers.shared import ROOT

PINNED = ROOT / "tests/data/public-surface.txt"
EXAMPLE = [str(ROOT / "examples" / name) for name in ("links.csv", "demands.csv")]
# Where the keywords behind `**options` are declared.
DECLARED = {"fastjrra.generate": GenerateOptions, "fastjrra.Problem": ModelOptions}


def pinned():
    return set(PINNED.read_text().splitlines())


@functools.cache
def current():
    return {*_python(), *_keywords(), *_commands(), *_outputs()}


def _python():
    yield from (f"method {name}" for name in fastjrra.METHODS)
    for module in (fastjrra, fastjrra.parameters):
        for name in module.__all__:
            title, value = f"{module.__name__}.{name}", getattr(module, name)
            yield f"name {title}"
            if inspect.isclass(value):
                yield from _members(title, value)
            elif callable(value):
                yield from _arguments(title, value)


def _members(title, kind):
    if issubclass(kind, BaseException):
        yield f"base {title} {kind.__base__.__name__}"
        return
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    yield from (f"attribute {title}.{name}" for name in {*fields, *vars(kind)} if name[0] != "_")
    if title not in ("fastjrra.Solution", "fastjrra.Routing"):  # only the package makes these
        yield from _arguments(title, kind)


def _arguments(title, function):
    arguments = list(inspect.signature(function).parameters.values())
    if title in DECLARED:
        arguments += inspect.signature(DECLARED[title]).parameters.values()
    for place, argument in enumerate(arguments):
        if argument.kind is not argument.VAR_KEYWORD and argument.name[0] != "_":
            where = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"place {place}"
            default = argument.default
            if dataclasses.is_dataclass(default):  # its own fields are pinned one by one
                default = type(default).__name__
            value = "required" if default is argument.empty else f"= {default!r}"
            yield f"argument {title}({argument.name}) {where} {value}"


def _keywords():
    """Those behind `**options`, as the refusal of an unknown one lists them."""
    calls = {
        "load": lambda: fastjrra.load(*EXAMPLE, unknown=1),
        "solve": lambda: fastjrra.solve(fastjrra.load(*EXAMPLE), unknown=1),
    }
    for title, call in calls.items():
        try:
            call()
        except fastjrra.InputError as refusal:
            names = re.findall(r"\w+", str(refusal).partition("choose from")[2])
            yield from (f"option fastjrra.{title}({name})" for name in names)


def _commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        for flag in main.get_command(context, name).params:
            if isinstance(flag, click.Argument):
                yield f"operand fastjrra {name} {flag.name}"
                continue
            values = 0 if flag.is_flag else flag.nargs
            for spelling in (*flag.opts, *flag.secondary_opts):
                yield f"flag fastjrra {name} {spelling} takes {values}{' repeats' * flag.multiple}"
            for choice in getattr(flag.type, "choices", ()):
                yield f"choice fastjrra {name} {flag.opts[0]} {choice}"


def _outputs():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plan, links, spec = folder / "plan.json", folder / "links.csv", folder / "spec.toml"
        _run("solve", *EXAMPLE, "--method", "sp-pda", "--output", plan, "--links-csv", links)
        yield from _fields("solution", json.loads(plan.read_text()))
        yield from _columns("links table", links)
        yield from _fields("check", json.loads(_run("check", *EXAMPLE, plan, "--json")))
        compared = _run("compare", *EXAMPLE, "--methods", "sp-sa", "--json")
        yield from _fields("compare", json.loads(compared))
        network, demands = map(json.dumps, EXAMPLE)
        spec.write_text(
            f'methods = ["sp-sa"]\n[[instances]]\nnetwork = {network}\ndemands = {demands}\n'
        )
        _run("study", spec, "--out", folder / "study")
        yield from _columns("study results", folder / "study/results.csv")


def _run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


def _fields(title, content):
    if isinstance(content, list):
        for item in content:
            yield from _fields(f"{title}[]", item)
    elif isinstance(content, dict) and not title.endswith("power_per_w"):  # its keys are nodes
        for key, value in content.items():
            yield f"field {title}.{key}"
            yield from _fields(f"{title}.{key}", value)


def _columns(title, path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        yield from (f"column {title}: {name}" for name in next(csv.reader(file)))


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | current())))
