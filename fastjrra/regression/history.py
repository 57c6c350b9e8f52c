"""The history of comparisons: a stored format that every later release must open.

The file only grows. Each line is the JSON record of one comparison, with the number of its format.
"""

import contextlib
import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import filelock

from fastjrra.errors import InputError, note
from fastjrra.experiments.inference import SampleMean
from fastjrra.support.atomic import append_whole, check_outputs

from .records import Record, ratio_record
from .verdicts import LIMITS, error_rate_among, judge, total

FORMAT = 1
PAGE_MARK = '<meta name="generator" content="fastjrra regress">'
_KIND = "fastjrra regress"
_LONGEST_CREEP = 20  # steps
_LOCK_SECONDS = 60


class Step(NamedTuple):
    """One comparison of one method."""

    run: int  # its place in the history
    record: Record
    before: "Step | None"  # the comparison that led to its old side

    def chain(self, quantity: str) -> list[SampleMean]:
        """This step and those that led to it, the latest first."""
        estimates, step = [], self
        while True:
            if ratio := step.record.get(quantity):
                error, freedom = ratio["standard_error"], ratio["degrees_of_freedom"]
                estimates.append(SampleMean(math.log(ratio["ratio"]), error, freedom))
            if step.before is None:
                return estimates
            step = step.before


def page_of(path: Path) -> Path:
    return path.with_suffix(".html")


def check_history(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse, before any work, files that cannot be written or that are someone else's."""
    if not path.name or path.suffix.lower() == ".html":
        raise InputError("--history names the file of records, such as history.jsonl")
    page = page_of(path)
    check_outputs([path, page], inputs)
    with _using(path):
        if any(os.path.exists(file) and not os.path.isfile(file) for file in (path, page)):
            raise InputError(f"{path} and {page} must be plain files")
        if path.exists():
            _parse(path, _without_torn_line(path.read_bytes()))
        if page.exists() and PAGE_MARK.encode() not in page.read_bytes():
            raise InputError(f"{page} exists, and is no page of a history; choose another name")


def append(path: Path, record: Record) -> list[Record]:
    """Give each of the record's methods its "creep", store it, and return the whole history."""
    real = path.resolve()  # all links to one history share its lock
    # A soft lock leaves no file behind, and needs no locks of the file system.
    lock = filelock.SoftFileLock(real.with_name(f".{real.name}.lock"), timeout=_LOCK_SECONDS)
    with _using(path), lock, open(path, "a+b") as file:
        file.seek(0)
        stored = file.read()
        content = _without_torn_line(stored)
        records = [*_parse(path, content), record]
        for method in record["methods"]:
            steps = steps_of(records, method["method"])
            method["creep"] = _creeps(steps[-1], error_rate_among(len(record["methods"])))
        if content != stored:
            note(f"{path}: removed the last line, which an earlier command did not finish")
            file.truncate(len(content))
        line = json.dumps({"kind": _KIND, "format": FORMAT, **record}).encode() + b"\n"
        append_whole(file, b"\n" + line if content and not content.endswith(b"\n") else line)
    return records


def steps_of(records: Sequence[Record], name: str) -> list[Step]:
    """A method's comparisons. Those against one and the same old side do not add up."""
    steps: list[Step] = []
    leading_to: dict[str, Step | None] = {}  # by the identity of a side
    for run, record in enumerate(records):
        for method in record["methods"]:
            if method["method"] == name:
                old, new = method["identities"]
                before = leading_to.setdefault(old, steps[-1] if steps else None)
                steps.append(Step(run, method, before))
                leading_to[new] = steps[-1]
    return steps


def _creeps(step: Step, error_rate: float) -> Record:
    """For each quantity, the largest rise over the latest steps that is a regression."""
    creeps = {}
    for quantity, limit in LIMITS.items():
        if quantity not in step.record:
            continue
        chain = step.chain(quantity)[:_LONGEST_CREEP]
        rises = []
        for count in range(2, len(chain) + 1):
            ratio = judge(total(chain[:count]), limit, error_rate / (len(chain) - 1))
            # One large step among steady ones is no creep, and was flagged when it came.
            rest = ratio.logarithm.mean - max(part.mean for part in chain[:count])
            if ratio.verdict == "regression" and rest > limit / 2:
                rises.append(ratio_record(ratio) | {"steps": count})
        if rises:
            known = step.before is not None and quantity in step.before.record.get("creep", {})
            growing = not known or chain[0].mean > limit / 3
            creeps[quantity] = max(rises, key=lambda rise: rise["ratio"]) | {"growing": growing}
    return creeps


@contextlib.contextmanager
def _using(path: Path) -> Iterator[None]:
    try:
        yield
    except filelock.Timeout as fault:
        raise InputError(f"{fault.lock_file} stays; remove it if no command is running") from None
    except OSError as fault:
        raise InputError(f"cannot use {fault.filename or path}: {fault.strerror}") from None


def _without_torn_line(content: bytes) -> bytes:
    """Leave out the start of a record at the very end, as a kill or a power cut can leave it."""
    last = content.rpartition(b"\n")[2]
    start = json.dumps({"kind": _KIND}).encode().removesuffix(b"}")
    if last.startswith(start) or start.startswith(last):
        try:
            json.loads(last)
        except (ValueError, RecursionError):
            return content.removesuffix(last)
    return content


def _parse(path: Path, content: bytes) -> list[Record]:
    lines = enumerate(content.split(b"\n"), 1)
    return [_record(line, f"{path}, line {number}") for number, line in lines if line.strip()]


def _record(line: bytes, place: str) -> Record:
    fault = "this is no record of fastjrra regress; remove it if it is damaged, or use another file"
    with contextlib.suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError):
        record: Record = json.loads(line)
        if record["kind"] == _KIND and record["format"] != FORMAT:
            fault = f"this release does not read format {record['format']!r}; upgrade fastjrra"
        elif record["kind"] == _KIND and _is_complete(record):
            return record
    raise InputError(f"{place}: {fault}")


def _is_complete(record: Record) -> bool:
    """Whether it has all that the creep and the page need. A missing key raises."""
    texts = [record[key] for key in ("date", "machine", "processor")]
    for side in (record["old"], record["new"]):
        texts += [side["spec"], side["version"]]
        texts += [side[key] or "" for key in ("commit", "fastjrra_commit")]
    numbers = []
    for method in record["methods"]:
        old, new = method["identities"]
        texts += [method["method"], method["verdict"], old, new, *method["failures"].keys()]
        texts += method["creep"].keys()
        for ratio in (method[name] for name in LIMITS if name in method):
            for own in (ratio, *ratio.get("regressed", {}).values()):
                texts.append(own["verdict"])
                numbers += [own[key] for key in ("low", "high", "standard_error")]
                numbers += [math.log(own[key]) ** 2 for key in ("ratio", "degrees_of_freedom")]
            if "sizes" in method or ratio.keys() & {"regressed", "undecided"}:
                texts += [ratio["mean_verdict"], *ratio["regressed"], *ratio["undecided"]]
            for exponent in ratio.get("exponents", ()):
                texts += [exponent["family"], exponent["measure"], str(exponent["worse"])]
                numbers += [abs(exponent[key]) for key in ("change", "low", "high")]
            if "sizes" in method:
                numbers += [math.log(value) ** 2 for value in ratio["cases"].values()]
                numbers += [method["sizes"]["cases"][name] for name in ratio["cases"]]
        if "sizes" in method:
            texts.append(method["sizes"]["measure"])
            numbers += [math.log(size) for size in method["sizes"]["cases"].values()]
    return all(isinstance(text, str) for text in texts) and all(0 <= n < math.inf for n in numbers)
