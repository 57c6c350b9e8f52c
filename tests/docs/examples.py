"""Finds the examples of a Markdown page and runs them. docs/development.md has the convention."""

import contextlib
import csv
import doctest
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from tests.helpers.shared import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The Python whose fastjrra runs the examples; .ci/check-install names that of a fresh install.
PYTHON = Path(os.environ.get("FASTJRRA_EXAMPLES_PYTHON", sys.executable))
RUN_BY = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [PYTHON, "-c"]}
DATA_LANGUAGES = ("csv", "json", "markdown", "text", "toml", "yaml")
MARKS = r"(not run|file): \S.*|output|terminals|needs the published networks"
COMMAND = r"(?m)^(fastjrra|import|make|pip|pytest|python3?|\.venv/\S+) "
SCHEDULER_PORT = "8786"
TIMEOUT_S = 1200


@dataclass(frozen=True)
class Block:
    place: str  # file and line
    language: str
    code: str
    mark: str  # the comment above it, up to a colon
    detail: str  # and after the colon


def blocks(page):
    """The code blocks of a page. One that would escape the run unnoticed is an error."""
    found, comment = [], ""
    for token in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if token.type in ("fence", "code_block"):
            place, language = f"{page}:{token.map[0] + 1}", token.info.strip()
            if token.type == "code_block":
                language = "text"  # formulas are indented
            if language not in (*RUN_BY, *DATA_LANGUAGES):
                known = ", ".join((*RUN_BY, *DATA_LANGUAGES))
                raise ValueError(f"{place}: fence the block, as one of {known}")
            if comment and not re.fullmatch(MARKS, comment, re.DOTALL):
                raise ValueError(f"{place}: unknown mark {comment!r}")
            if language == "text" and not comment and re.search(COMMAND, token.content):
                raise ValueError(f"{place}: fence the block as sh or python, so that it runs")
            mark, _, detail = comment.partition(": ")
            found.append(Block(place, language, token.content, mark, detail))
        above = token.type == "html_block" and re.fullmatch(r"(?s)<!--(.*)-->\s*", token.content)
        comment = above[1].strip() if above else ""
    return found


def run_page(page, folder):
    """Run a page's examples in order in `folder`. Returns those left out for lack of data."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    output, left_out = "", []
    for block in blocks(page):
        if block.mark == "file":
            with open(folder / block.detail, "a", encoding="utf-8") as file:
                file.write(block.code)
        elif block.mark == "output":
            _compare(block, output)
        elif block.mark == "terminals":
            output = _run_in_terminals(block, folder)
        elif block.mark == "needs the published networks":
            if (DATA / "published").is_dir():
                for path in (DATA / "published").iterdir():
                    shutil.copyfile(path, folder / path.name)
                output = _run(block, block.code, folder)
            else:
                left_out.append(block)
        elif block.language in RUN_BY and block.mark != "not run":
            output = _run(block, block.code, folder)
    for path in folder.rglob("results.csv"):  # a study exits with 0 even if its runs fail
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines(keepends=True)):
            if row.get("error"):
                raise AssertionError(f"{page}: a run in {path.parent.name} failed: {row['error']}")
    return left_out


@contextlib.contextmanager
def _started(block, code, folder, **streams):
    """A process that finds PYTHON's commands first, and ends with all of its children."""
    path = f"{PYTHON.parent}{os.pathsep}{os.environ['PATH']}"
    with subprocess.Popen(
        [*RUN_BY[block.language], code],
        cwd=folder,
        env={**os.environ, "PATH": path},
        stdin=subprocess.DEVNULL,
        encoding="utf-8",
        start_new_session=True,
        **streams,
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def _run(block, code, folder):
    with _started(block, code, folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        output, errors = process.communicate(timeout=TIMEOUT_S)
    if process.returncode:
        raise AssertionError(f"{block.place}: exit status {process.returncode}\n{output}{errors}")
    return output


def _run_in_terminals(block, folder):
    """Keep all lines but the last running beside it, with a free port for Dask's usual one."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    *servers, client = block.code.replace(SCHEDULER_PORT, str(address[1])).splitlines()
    with contextlib.ExitStack() as running:
        for line in servers:
            _wait_for(address, running.enter_context(_started(block, line, folder)), block)
        return _run(block, client, folder)


def _wait_for(address, server, block):
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(address):
            return
        time.sleep(0.1)
    raise AssertionError(f"{block.place}: nothing listens after {server.args[-1]!r}")


def _compare(block, output):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    if not doctest.OutputChecker().check_output(block.code, output, flags):
        raise AssertionError(f"{block.place}: the output was\n{output}")
