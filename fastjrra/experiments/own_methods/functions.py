"""Finds the source of a `module:function`, so that it can be fingerprinted and sent to workers."""

import ast
import functools
import importlib
import importlib.abc
import importlib.machinery
import importlib.util
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.support.arguments import suggestion

from .commands import UserCommand, find_user_command
from .spec import OwnSpec
from .tracked_files import TrackedFiles, track_files

_OURS = ("fastjrra", "fastjrra_kernels")


@dataclass(frozen=True)
class UserMethod:
    """A user's function with its source, which workers import in place of the files."""

    name: str
    folder: str | None  # where the sources lay; None for an installed module, which is not sent
    sources: dict[str, bytes]  # by their path within the folder
    fingerprint: str
    parameters: Mapping[str, Any] = field(default_factory=dict)
    files: TrackedFiles | None = None

    def load(self) -> Callable[..., Any]:
        """Import the function, which runs the code of its module."""
        module_name, _, function_name = self.name.partition(":")
        if self.folder is not None:
            folder = self.folder
            if self.files and self.files.folder == folder and module_name not in sys.modules:
                folder = str(self.files.place())  # so that they lie beside its __file__
            _importer(folder).sources.update(self.sources)
        module = importlib.import_module(module_name)
        function: Callable[..., Any] | None = getattr(module, function_name, None)
        if not callable(function):
            hint = suggestion(function_name, dir(module))
            raise InputError(f"{module_name} has no function {function_name!r}{hint}")
        return function

    def check(self) -> None:
        """Raise unless the function can be imported, and takes the parameters."""
        function = self.load()
        if self.parameters and (signature := _signature(function)):
            keywords = {**self.parameters, **({"report": None} if takes_report(function) else {})}
            try:
                signature.bind(None, None, **keywords)
            except TypeError as fault:
                raise InputError(f"{self.name}{signature} does not fit: {fault}") from None


OwnMethod = UserMethod | UserCommand


def takes_report(function: Callable[..., Any]) -> bool:
    """Whether a parameter after the first two is called `report`, with no default but None."""
    signature = _signature(function)
    later = [*signature.parameters.values()][2:] if signature else []
    return any(p.name == "report" and (p.default is p.empty or p.default is None) for p in later)


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # a compiled function may have none
        return None


def find_own_method(own: OwnSpec, spec_folder: Path) -> OwnMethod:
    """Find the function or command of a spec, and read all that it depends on."""
    if own.function is None:
        return find_user_command(own, spec_folder)
    method = find_user_method(own.function, spec_folder)
    files = track_files(own.depends, spec_folder) if own.depends else None
    parts = method.fingerprint, own.function, own.parameters, files and files.fingerprint
    return replace(method, fingerprint=fingerprint(*parts), parameters=own.parameters, files=files)


def find_user_method(name: str, spec_folder: Path) -> UserMethod:
    """Find a `module:function` beside the spec, else on Python's path, without running it."""
    module, _, function = name.partition(":")
    parts = module.split(".")
    if parts[-1] == "py" or not all(part.isidentifier() for part in (*parts, function)):
        raise InputError("write it as module:function, such as mine:routes for the file mine.py")
    top, folder = parts[0], spec_folder.absolute()
    if not _files_of(top, folder):
        folder = _folder_on_path(top, folder)
    elif top in sys.stdlib_module_names:
        raise InputError(f"Python has a module {top} of its own; give the file another name")
    if _is_installed(folder) or top in _OURS:
        return UserMethod(name, None, {}, fingerprint(*_read(top, folder).values()))
    sources = _with_imports(top, folder)
    digest = fingerprint(list(sources), *sources.values())
    return UserMethod(name, str(folder), sources, digest)


def _folder_on_path(top: str, spec_folder: Path) -> Path:
    found = None if top == "__main__" else importlib.util.find_spec(top)
    if found is None:
        hint = suggestion(top, [path.stem for path in spec_folder.glob("*.py")])
        raise InputError(
            f"there is no {top}.py in {spec_folder}, nor such a module installed{hint}"
        )
    return Path(next(iter(found.submodule_search_locations or [found.origin or ""]))).parent


def _is_installed(folder: Path) -> bool:
    """Whether it is a library's, also of another environment that is on Python's path."""
    is_standard = folder.resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    return is_standard or folder.name in ("site-packages", "dist-packages")


def _files_of(top: str, folder: Path) -> list[Path]:
    """The files of a package or a module, chosen as Python would."""
    package, module = folder / top, folder / f"{top}.py"
    if not os.path.isfile(package / "__init__.py"):
        if os.path.isfile(module):
            return [module]
        elsewhere = importlib.machinery.PathFinder.find_spec(top)
        if not os.path.isdir(package) or (elsewhere and elsewhere.origin):
            return []
    return sorted(path for path in package.rglob("*.py") if path.is_file())


def _read(top: str, folder: Path) -> dict[str, bytes]:
    try:
        return {p.relative_to(folder).as_posix(): p.read_bytes() for p in _files_of(top, folder)}
    except OSError as fault:
        raise InputError(f"cannot read {fault.filename}: {fault.strerror}") from None


def _with_imports(top: str, folder: Path) -> dict[str, bytes]:
    """A module's source, with that of all it imports from the same folder."""
    sources: dict[str, bytes] = {}
    pending, seen = [top], {top, *_OURS, *sys.stdlib_module_names}
    while pending:
        found = _read(pending.pop(), folder)
        sources |= found
        imported = {name for source in found.values() for name in _imported_names(source)}
        pending += imported - seen
        seen |= imported
    return dict(sorted(sources.items()))


def _imported_names(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # the worker that imports it says where
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and node.level == 0:
            yield node.module.partition(".")[0]


class _SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.SourceLoader):  # type: ignore[misc]
    """Imports from memory, under the files' own paths. It keeps no bytecode that could go stale."""

    def __init__(self, folder: str) -> None:
        self.folder = Path(folder)
        self.sources: dict[str, bytes] = {}

    def find_spec(self, name: str, *_: Any, **__: Any) -> importlib.machinery.ModuleSpec | None:
        if self._file_of(name) is None:
            return None
        return importlib.util.spec_from_file_location(name, self.get_filename(name), loader=self)

    def get_filename(self, fullname: str) -> str:
        return str(self.folder / str(self._file_of(fullname)))

    def get_data(self, path: str) -> bytes:
        if not path.endswith(".py"):
            return Path(path).read_bytes()
        return self.sources.get(Path(path).relative_to(self.folder).as_posix(), b"")

    def _file_of(self, name: str) -> str | None:
        stem = name.replace(".", "/")
        package = f"{stem}/__init__.py"
        if f"{stem}.py" in self.sources and package not in self.sources:
            return f"{stem}.py"
        return package if any(path.startswith(f"{stem}/") for path in self.sources) else None


@functools.cache
def _importer(folder: str) -> _SourceImporter:
    importer = _SourceImporter(folder)
    sys.meta_path.insert(0, importer)
    sys.path.append(folder)  # for compiled modules, and those imported by a computed name
    return importer
