"""Results: the program's JSON with attributes, and its tables as Arrow."""

from __future__ import annotations

import html
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _girante

if TYPE_CHECKING:
    import pyarrow


@dataclass(frozen=True, repr=False)
class Estimate:
    """An index with its standard error. It shows only the digits that the error supports."""

    mean: float
    se: float
    """Zero for an exact value, and NaN after a single year."""
    upper_bound: float | None = None
    """If no event was seen: the true value is below this, with 95 % confidence."""
    bounds: tuple[float, float] | None = None
    """If some states were not enumerated or not solved: the least and the most that it can be."""

    def __float__(self) -> float:
        return self.mean

    def __repr__(self) -> str:
        parts = {**vars(self), "se": None if math.isnan(self.se) else self.se}
        return _girante.estimate_text(json.dumps(parts)) or f"{self.mean} ± {self.se}"

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.se:{spec}}" if spec else repr(self)


def _shaped(value: Any) -> Any:
    if isinstance(value, list):
        return [_shaped(item) for item in value]
    if not isinstance(value, dict):
        return value
    if {"mean", "se"} <= value.keys() <= Estimate.__dataclass_fields__.keys():
        mean, se = (math.nan if value[key] is None else value[key] for key in ("mean", "se"))
        return Estimate(mean, se, value.get("upper_bound"), tuple(value["bounds"]) if "bounds" in value else None)
    return Record(value)


def _columns(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys are joined by `_`, and an estimate is `KEY` and `KEY_se`, as in the Parquet tables."""
    if not isinstance(value, dict):
        yield name or "value", value
        return
    for key, inner in value.items():
        yield from _columns(inner, name if name and key == "mean" else f"{name}_{key}".lstrip("_"))


def _table(rows: list[Any]) -> pyarrow.Table:
    import pyarrow

    flat = [dict(_columns(row)) for row in rows]
    names = dict.fromkeys(name for row in flat for name in row)
    return pyarrow.table({name: [row.get(name) for row in flat] for name in names})


class Record(Mapping[str, Any]):
    """An object of a result's JSON. Each key is also an attribute, as in `result.static.lole_h`."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def __getitem__(self, key: str) -> Any:
        return _shaped(self._data[key])

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_"):
            raise AttributeError(key)
        if key not in self._data:
            raise AttributeError(f"there is no `{key}` here; the keys are {', '.join(self._data)}")
        return self[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._data == other._data

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __repr__(self) -> str:
        return repr(dict(self))

    def _repr_html_(self) -> str:
        def cell(value: Any) -> str:
            return value._repr_html_() if isinstance(value, Record) else html.escape(str(value))

        rows = (f"<tr><th>{html.escape(key)}</th><td>{cell(value)}</td></tr>" for key, value in self.items())
        return f"<table>{''.join(rows)}</table>"

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain types, as `--json` prints it."""
        return dict(json.loads(json.dumps(self._data)))

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [key for key, value in self._data.items() if isinstance(value, list)]

    def table(self, name: str) -> pyarrow.Table:
        """A table as Arrow, which pandas, Polars and DuckDB all take."""
        if name not in self.tables:
            raise KeyError(f"there is no table `{name}`; the tables are {', '.join(self.tables)}")
        return _table(self._data[name])


class Result(Record):
    """What a command has found. It prints as the program's tables, and its keys are those of `--json`.

    `folder` is its result folder, if the command writes one. Unless `out` named it, it goes when the result does.
    """

    def __init__(self, shown: tuple[str, str], folder: Path | None = None) -> None:
        super().__init__(json.loads(shown[0]))
        self._text, self._folder = shown[1].rstrip(), folder

    @property
    def folder(self) -> Path | None:
        """Where its files are, `report.html` among them."""
        return self._folder or (Path(self._data["folder"]) if "folder" in self._data else None)

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        if not (self._folder and (page := self._folder / "report.html").exists()):
            return f"<pre>{html.escape(self._text)}</pre>"
        style = "width: 100%; height: 40em; border: 0; background: white"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>'

    def _files(self) -> dict[str, Path]:
        return {path.stem: path for path in sorted(self._folder.glob("*.parquet"))} if self._folder else {}

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes: the folder's Parquet files, and then the lists of the JSON."""
        return list(dict.fromkeys([*self._files(), *super().tables]))

    def table(self, name: str) -> pyarrow.Table:
        """A table as Arrow, which pandas, Polars and DuckDB all take."""
        import pyarrow.parquet

        path = self._files().get(name)
        return pyarrow.parquet.read_table(path) if path else super().table(name)
