"""Python's values as a system's files and a scenario's keys."""

import datetime
import json
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError


def toml(value: Any) -> str:
    """A value as it is written in a scenario."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, numbers.Real):
        return str(int(value)) if isinstance(value, numbers.Integral) else repr(float(value))
    if isinstance(value, str | os.PathLike | datetime.date):
        return json.dumps(str(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{toml(str(key))} = {toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(toml, value)) + "]"
    raise InputError(f"{value!r} cannot be the value of a scenario key")


def write(frame: Any, path: Path) -> None:
    """Writes anything that Arrow can make a table of as CSV.

    A pandas index becomes a column if it has a name, or else `timestamp` if it holds times.
    """
    import pyarrow
    import pyarrow.csv

    if hasattr(frame, "to_frame") and not hasattr(frame, "columns"):
        frame = frame.to_frame()
    if any(getattr(getattr(frame, "index", None), "names", ())):
        frame = frame.reset_index(drop=all(name in frame.columns for name in frame.index.names))
    try:
        table = pyarrow.table(frame)
        columns = []
        for name, column in zip(table.column_names, table.columns, strict=True):
            is_time, is_unnamed = pyarrow.types.is_timestamp(column.type), name.startswith("__index_level_")
            if pyarrow.types.is_duration(column.type):
                raise ValueError(f"`{name}` holds durations; give numbers, in the unit that its name ends in")
            if column.null_count and table.num_columns == 1:
                raise ValueError(f"`{name}` lacks {column.null_count} of its values")
            if is_time:
                column = column.cast(pyarrow.timestamp("s", column.type.tz))
            elif not pyarrow.types.is_primitive(column.type):
                column = column.cast(pyarrow.large_string())
            if is_time or not is_unnamed:
                columns.append(("timestamp" if is_unnamed else name, column))
        path.parent.mkdir(parents=True, exist_ok=True)
        pyarrow.csv.write_csv(pyarrow.table([own for _, own in columns], [name for name, _ in columns]), path)
    except (pyarrow.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"{path.name}: cannot be made a table: {error}") from error
