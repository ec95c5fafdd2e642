"""Dask as the engine that simulates the years."""

from __future__ import annotations

import itertools
import uuid
import warnings
from typing import TYPE_CHECKING, Any

from . import _girante

if TYPE_CHECKING:
    from distributed import Client

# The parts of this many scenarios stay on the workers, as a study comes back to its alternatives.
_KEPT_PARTS = 64
# Dask gives a task up when four workers have died under it. It is then submitted anew, up to this many times.
_RESUBMISSIONS = 5


def _hold(part: bytes) -> bytes:
    return part


def _perform(order: bytes, *parts: bytes) -> bytes:
    return _girante.perform(parts, order)


class DaskEngine:
    """What the library asks of a cluster.

    A scenario goes as the result of a task and is not scattered, so that the scheduler can give it to
    another worker when one dies.
    """

    def __init__(self, client: Client) -> None:
        self._client: Any = client
        self._name = uuid.uuid4().hex
        self._parts: dict[str, Any] = {}
        self._tasks: dict[int, Any] = {}
        self._orders: dict[int, tuple[bytes, list[Any], int]] = {}
        self._tickets = itertools.count()

    def threads(self) -> int:
        """It is asked often, so workers may come and go."""
        return int(sum(self._client.nthreads().values()))

    def holds(self, key: str) -> bool:
        """Whether a part has been sent. If so, it is now the last to be dropped."""
        if key in self._parts:
            self._parts[key] = self._parts.pop(key)
        return key in self._parts

    def send(self, key: str, part: bytes) -> None:
        """Sends a part of a scenario."""
        if len(self._parts) == _KEPT_PARTS:
            del self._parts[next(iter(self._parts))]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._parts[key] = self._client.submit(_hold, part, key=f"girante-part-{key}-{self._name}")

    def submit(self, keys: list[str], order: bytes) -> int:
        """Earlier tasks go first, as their answers are needed first."""
        ticket = next(self._tickets)
        self._attempt(ticket, order, [self._parts[key] for key in keys], 0)
        return ticket

    def _attempt(self, ticket: int, order: bytes, parts: list[Any], attempt: int) -> None:
        name = f"girante-years-{self._name}-{ticket}" + (f"-{attempt}" if attempt else "")
        self._orders[ticket] = (order, parts, attempt)
        self._tasks[ticket] = self._client.submit(_perform, order, *parts, key=name, priority=-ticket)

    def answer(self, ticket: int, wait_s: float) -> bytes | None:
        """`None` if it has not come in this time."""
        import distributed

        try:
            answer: bytes = self._tasks[ticket].result(timeout=wait_s)
        except distributed.TimeoutError:
            return None
        except distributed.KilledWorker:
            order, parts, attempt = self._orders[ticket]
            if attempt == _RESUBMISSIONS:
                raise
            self._client.retry([part for part in parts if part.status == "error"])
            self._attempt(ticket, order, parts, attempt + 1)
            return None
        self.cancel(ticket)
        return answer

    def cancel(self, ticket: int) -> None:
        """Dask drops a task that nobody refers to."""
        self._tasks.pop(ticket, None)
        self._orders.pop(ticket, None)

    def close(self) -> None:
        """Lets go of all that is on the workers."""
        self._tasks.clear()
        self._orders.clear()
        self._parts.clear()
