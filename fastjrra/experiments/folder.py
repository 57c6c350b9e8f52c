"""The folder of a study: a stored format that every later release must open.

`study.json` marks the folder, and lists the figures and tables of the last report, with the build
that made it. `runs.jsonl` only grows: each line is {"key", "result", "check"}, and the last line of
a key counts. A result may name files in `plans/`, with their digests. All other files are made
from those.
"""

import base64
import contextlib
import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import filelock

from fastjrra.errors import InputError, note
from fastjrra.support.atomic import append_whole, atomic_file, check_outputs, write_text

from .fingerprints import build_fingerprint, fingerprint

FORMAT = 1
RESULTS = "results.csv"
REPORT = "report.html"
PLANS = "plans"
ATTACHED = "attached"  # in a worker's result, the files that the study is to keep
_SUFFIXES = {"plan": ".json", "proof": ".npz"}
_KIND = "fastjrra study"
_MARK = "study.json"
_RUNS = "runs.jsonl"
_EARLIER = "earlier"
_LOCK = ".study.lock"
_FILES = (_MARK, _RUNS, RESULTS, REPORT)
_SUBFOLDERS = ("figures", "tables")
_REPORT_PATTERNS = ("figures/*", "tables/*", "tables*.tex")

Result = dict[str, Any]


class _Mark(NamedTuple):
    files: list[str]  # of the last report
    build: str | None  # that wrote it and results.csv; the first release did not say


class StudyFolder:
    """An open folder, which no other command can use meanwhile."""

    def __init__(self, path: Path, runs: BinaryIO) -> None:
        self.path = path
        self._runs = runs
        self.results = self._read_runs()

    def store(self, key: str, result: Result) -> None:
        """Append a result to runs.jsonl, and flush it to the disk. Write the files attached to it.

        They are taken out of `result`, which then has their paths in the folder by kind.
        """
        files = {}
        for kind, (stem, text) in result.pop(ATTACHED, {}).items():
            names = numbered(f"{PLANS}/{stem}-{key[:8]}")
            paths = (name + _SUFFIXES[kind] for name in names)
            result[kind] = next(path for path in paths if not os.path.lexists(self.path / path))
            files[result[kind]] = base64.b64decode(text)
        if files:
            result["digests"] = {path: fingerprint(content) for path, content in files.items()}
        record = {"key": key, "result": result, "check": fingerprint(key, result)}
        with _writing(self.path / _RUNS):
            append_whole(self._runs, json.dumps(record).encode() + b"\n")
        self._write(files)  # after the record, so that a kill leaves no file that no run names
        self.results[key] = result

    def has_files_of(self, result: Result) -> bool:
        """Whether the files that a result names are still as they were written."""
        try:
            digests = result.get("digests", {}).items()
            return all(fingerprint((self.path / n).read_bytes()) == known for n, known in digests)
        except OSError:
            return False

    def set_aside_other_build(self) -> Path | None:
        """Move the results and report of another build to a new subfolder, and return that.

        This build cannot make them again: it has other keys, and runs.jsonl holds no labels.
        """
        has_results = any((self.path / name).exists() for name in (RESULTS, REPORT))
        if _read_mark(self.path).build == build_fingerprint() or not has_results:
            return None
        places = (self.path / name for name in numbered(_EARLIER))
        aside = next(place for place in places if not os.path.lexists(place))
        with _writing(aside):
            for name in [*self._last_report(), RESULTS]:
                if (self.path / name).exists():
                    (aside / name).parent.mkdir(parents=True, exist_ok=True)
                    (self.path / name).rename(aside / name)
            _write_mark(self.path, [])
        return aside

    def foreign_files(self) -> set[str]:
        """Return the files where a report's may lie that no study wrote. They must stay."""
        return self._report_files().difference(_read_mark(self.path).files)

    def replace_report(self, files: Mapping[str, bytes]) -> None:
        """Remove the last report with its figures and tables, and write `files` by their paths."""
        with _writing(self.path):
            for name in self._last_report():
                (self.path / name).unlink(missing_ok=True)
            _write_mark(self.path, files)
        self._write(files)

    def _write(self, files: Mapping[str, bytes]) -> None:
        for name, content in files.items():
            with _writing(self.path / name):
                (self.path / name).parent.mkdir(exist_ok=True)
            with atomic_file(self.path / name) as file:
                file.write(content)

    def _last_report(self) -> set[str]:
        return {REPORT, *self._report_files().intersection(_read_mark(self.path).files)}

    def _report_files(self) -> set[str]:
        """Return the files that may belong to a report. Nothing else is ever removed."""
        found = (path for pattern in _REPORT_PATTERNS for path in self.path.glob(pattern))
        return {path.relative_to(self.path).as_posix() for path in found}

    def _read_runs(self) -> dict[str, Result]:
        results, damaged, intact_bytes = {}, [], 0
        self._runs.seek(0)
        for number, line in enumerate(self._runs, 1):
            if not line.endswith(b"\n"):  # the study was killed while it wrote this line
                self._runs.truncate(intact_bytes)
                break
            intact_bytes += len(line)
            if record := _parse_record(line):
                results[record["key"]] = record["result"]
            else:
                damaged.append(number)
        self._runs.seek(0, os.SEEK_END)
        if damaged:
            note(
                f"{self.path / _RUNS}: {len(damaged)} damaged lines are ignored, "
                f"from line {damaged[0]} on"
            )
        return results


def attachments(name: str, contents: Mapping[str, bytes]) -> dict[str, tuple[str, str]]:
    """Return a run's "plan" and "proof" as JSON can hold them, for `ATTACHED` in its result."""
    return {kind: (slug(name), base64.b64encode(one).decode()) for kind, one in contents.items()}


def slug(name: str) -> str:
    """Return `name` reduced to characters that a file name may hold on every system."""
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", name.lower()))[:60] or "study"


def numbered(stem: str) -> Iterator[str]:
    """Yield `stem`, and then `stem-2` and so on, in case it is taken."""
    return itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))


def check_folder(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that a study cannot use without replacing someone else's files."""
    if not os.path.isdir(path):
        if os.path.lexists(path):
            raise InputError(f"{path} is not a folder")
        return
    check_outputs([path / name for name in _FILES], inputs)
    if os.path.lexists(path / _MARK):
        _read_mark(path)
        return
    for name in (*_FILES, *_SUBFOLDERS):
        if os.path.lexists(path / name):
            raise _foreign(path, name)


@contextlib.contextmanager
def open_folder(path: Path) -> Iterator[StudyFolder]:
    check_folder(path)
    with contextlib.ExitStack() as files:
        with _writing(path):
            path.mkdir(parents=True, exist_ok=True)
            try:
                files.enter_context(filelock.FileLock(path / _LOCK, timeout=0))
            except filelock.Timeout:
                raise InputError(
                    f"another study is running in {path}; wait, or use another --out"
                ) from None
            except (OSError, NotImplementedError):
                pass  # some network file systems have no locks
            if not (path / _MARK).exists():
                _write_mark(path, [])
            _remove_drafts(path)
            folder = StudyFolder(path, files.enter_context(open(path / _RUNS, "a+b")))
        yield folder


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise InputError(f"cannot write {path}: {fault.strerror or fault}") from None


def _foreign(path: Path, name: str) -> InputError:
    return InputError(f"{path} holds {name}, which no study wrote; use another --out")


def _read_mark(path: Path) -> _Mark:
    """Check study.json, and return what it says."""
    try:
        mark = json.loads((path / _MARK).read_bytes())
    except (OSError, ValueError, RecursionError):
        mark = None
    if not isinstance(mark, dict) or mark.get("kind") != _KIND:
        raise _foreign(path, _MARK)
    if mark.get("format") != FORMAT:
        raise InputError(
            f"{path} is a study of format {mark.get('format')!r}, and this release reads format "
            f"{FORMAT}; upgrade fastjrra, or use another --out"
        )
    files = mark.get("files")
    return _Mark([*map(str, files)] if isinstance(files, list) else [], mark.get("build"))


def _write_mark(path: Path, files: Iterable[str]) -> None:
    mark = {"kind": _KIND, "format": FORMAT, "build": build_fingerprint(), "files": sorted(files)}
    write_text(path / _MARK, json.dumps(mark, indent=1) + "\n")


def _remove_drafts(path: Path) -> None:
    """Delete the temporary files that a kill during an atomic write has left."""
    patterns = [f".{name}.*.tmp" for name in (*_FILES, "tables*.tex")]
    patterns += [f"{PLANS}/.*{suffix}.{'[0-9a-f]' * 8}.tmp" for suffix in _SUFFIXES.values()]
    for pattern in [*patterns, *(f"{name}/.*.tmp" for name in _SUBFOLDERS)]:
        for draft in path.glob(pattern):
            draft.unlink()


def _parse_record(line: bytes) -> dict[str, Any] | None:
    with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
        record: dict[str, Any] = json.loads(line)
        if record["check"] == fingerprint(record["key"], record["result"]):
            return record
    return None
