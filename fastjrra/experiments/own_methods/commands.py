"""A program of the user's as a method: its command line, and the placeholders in it."""

import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastjrra.errors import InputError
from fastjrra.experiments.fingerprints import fingerprint
from fastjrra.model.options import MODEL_OPTIONS
from fastjrra.support.arguments import suggestion

from .spec import OwnSpec, parameter_text
from .tracked_files import TrackedFiles, track_files

FILES = {
    "links": "links.csv",
    "demands": "demands.csv",
    "nodes": "nodes.csv",
    "setting": "setting.json",
    "plan": "plan.json",
}
# What a command is told, beside its files: attributes of the problem, and of the settings.
PROBLEM_VALUES = ("bandwidth_mhz", "max_power_w", "noise_dbm_hz", *MODEL_OPTIONS)
SETTINGS_VALUES = (
    "alpha",
    "delay_scale",
    "energy_scale",
    "seed",
    "time_limit",
    "effort",
    "threads",
)
_BUILT_IN = (*FILES, *PROBLEM_VALUES, *SETTINGS_VALUES)
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d]\w*\})\}|\{([^\W\d]\w*)\}")  # escaped, or not


@dataclass(frozen=True)
class UserCommand:
    words: tuple[str, ...]
    parameters: Mapping[str, Any]
    files: TrackedFiles
    fingerprint: str

    def check(self) -> None:
        """Raise `InputError` unless the program can be started on this machine."""
        program, folder = self.words[0], self.files.place()
        is_path = bool(os.path.dirname(program))
        if "{" in program or shutil.which(folder / program if is_path else program):
            return
        if not os.path.isfile(folder / program):
            place = "in the spec's folder" if is_path else "on the PATH"
            raise InputError(f"there is no program {program!r} {place}")
        if not is_path:
            raise InputError(f"write ./{program} for the program in the spec's folder")
        raise InputError(
            f"{program} is not executable; run chmod +x on it, or name its interpreter"
        )

    def filled(self, values: Mapping[str, Any]) -> list[str]:
        """Return the command line with `values` and the parameters in place of placeholders."""
        known = {**values, **self.parameters}

        def text(match: re.Match[str]) -> str:
            if match[1]:
                return match[1]
            return "inf" if known[match[2]] is None else parameter_text(known[match[2]])

        return [_PLACEHOLDER.sub(text, word) for word in self.words]


def find_user_command(own: OwnSpec, spec_folder: Path) -> UserCommand:
    """Check a command's placeholders, and read the files that it depends on."""
    for name in own.parameters:
        if name in _BUILT_IN:
            raise InputError(f"the study sets {{{name}}} itself; give the parameter another name")
    known = (*_BUILT_IN, *own.parameters)
    used = [name for word in own.command for _, name in _PLACEHOLDER.findall(word) if name]
    for name in used:
        if name not in known:
            raise InputError(
                f"unknown placeholder {{{name}}}{suggestion(name, known)}; choose from "
                f"{', '.join(known)}, or write {{{{{name}}}}} to keep the braces"
            )
    if "plan" not in used:
        raise InputError("the command needs {plan}, the file to which it writes its answer")
    for name in own.parameters:
        if name not in used and "setting" not in used:
            raise InputError(f"the parameter {name} needs {{{name}}} or {{setting}} in the command")
    files = track_files([*own.depends, *_program_files(own.command, spec_folder)], spec_folder)
    digest = fingerprint(own.command, own.parameters, files.fingerprint)
    return UserCommand(own.command, own.parameters, files, digest)


def _program_files(words: tuple[str, ...], folder: Path) -> list[str]:
    """Return the program if a relative path names it, or else the script that it is given."""
    if os.path.dirname(words[0]) and not os.path.isabs(words[0]):
        name = words[0]
    else:
        name = next((word for word in words[1:] if not word.startswith("-")), "")
    return [name] if os.path.isfile(folder / name) else []
