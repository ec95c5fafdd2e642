"""Where and how a run is done."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

from . import _girante
from .cluster import DaskEngine
from .errors import InputError
from .files import StrPath
from .results import Result

if TYPE_CHECKING:
    from distributed import Client


class Progress(NamedTuple):
    """How far a run has come: `done` of about `total` of `unit`, which is years or states."""

    done: int
    total: int | None
    unit: str
    remark: str


class RunOptions(TypedDict, total=False):
    """The keyword arguments of every method that takes a run. Only the first two change its numbers."""

    years: int
    """Exactly this many, and not as many as `simulation.cov` takes."""
    seed: int
    """Of the random streams."""
    threads: int
    """On this machine. By default, one for each core."""
    out: StrPath
    """The result folder. It replaces only an earlier result. By default, a temporary one."""
    resume: bool
    """Go on from the checkpoint of an unfinished run or study to the same `out`."""
    client: Client
    """A Dask cluster that simulates the years."""
    progress: bool | Callable[[Progress], object]
    """Whether to show a bar, or a function to call instead. By default, a bar in a terminal or a notebook."""


@contextlib.contextmanager
def _watching(progress: bool | Callable[[Progress], object] | None) -> Iterator[Callable[[Progress], object]]:
    if callable(progress):
        yield progress
        return
    from tqdm.auto import tqdm

    with tqdm(disable=None if progress is None else not progress, leave=False) as bar:

        def show(now: Progress) -> None:
            bar.total, bar.unit = now.total, f" {now.unit}"
            bar.set_postfix_str(now.remark, refresh=False)
            bar.update(now.done - bar.n)

        yield show


def temporary_folder(owner: Any, folder: Path) -> None:
    """Removes a folder once its owner is gone."""
    weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True)


def perform(ask: Callable[[_girante.Job], tuple[str, str]], options: RunOptions) -> Result:
    """Makes one call into the library, with these options."""
    if unknown := sorted(options.keys() - RunOptions.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument `{unknown[0]}`; scenario keys go to `with_overrides`")
    out, client = options.get("out"), options.get("client")
    threads, resumes = options.get("threads") or 0, bool(options.get("resume"))
    if resumes and out is None:
        raise InputError("`resume` needs `out`, a folder that lasts")
    with contextlib.ExitStack() as stack, contextlib.ExitStack() as on_failure:
        if out is None:
            scratch = Path(tempfile.mkdtemp(prefix="girante-"))
            on_failure.callback(shutil.rmtree, scratch, ignore_errors=True)
        folder = scratch / "result" if out is None else Path(out).absolute()
        watch = stack.enter_context(_watching(options.get("progress")))
        engine = None if client is None else stack.enter_context(contextlib.closing(DaskEngine(client)))
        job = _girante.Job(folder, threads, resumes, lambda *now: watch(Progress(*now)), engine)
        result = Result(ask(job), folder)
        on_failure.pop_all()
    if out is None:
        temporary_folder(result, scratch)
    return result
