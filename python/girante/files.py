"""Systems and results on disk."""

import os
from pathlib import Path
from typing import TypeAlias

from . import _girante
from .results import Result

StrPath: TypeAlias = str | os.PathLike[str]


def bundled() -> dict[str, str]:
    """The names of the scenarios that come with Girante, each with a line on what it is."""
    return dict(_girante.bundled())


def init(name: str, path: StrPath) -> Path:
    """Writes a bundled scenario and its system to edit: into a new or empty folder, or as a new `.xlsx` file."""
    _girante.init(name, path, Path(path).suffix.lower() == ".xlsx")
    return Path(path)


def convert(
    source: StrPath,
    out: StrPath,
    *,
    units: StrPath | None = None,
    branches: StrPath | None = None,
    load: StrPath | None = None,
    dyr: StrPath | None = None,
) -> Result:
    """Converts another tool's files into a system, as `girante import` does. Gives what was assumed and left out."""
    return Result(_girante.convert(source, out, [units, branches, load, dyr]))


def report(folder: StrPath) -> Path:
    """Writes `report.html` of a result folder again, and gives its path."""
    return _girante.report(folder)
