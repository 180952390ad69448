"""What a measurement gives, and the bar that it is held to."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Comparison(NamedTuple):
    """One workload on several servers. A server that failed it has None."""

    name: str
    unit: str
    figures: dict[str, float | None]
    #: How many times as fast as the best peer plainbucket is meant to be.
    bar: float | None = None

    @property
    def lower_is_better(self) -> bool:
        return self.unit in ("ms", "s")

    def speed(self, server: str) -> float:
        figure = self.figures.get(server)
        return 0.0 if not figure else 1 / figure if self.lower_is_better else figure

    def ratio(self) -> float | None:
        best = max(self.speed(server) for server in self.figures if server != "plainbucket")
        return self.speed("plainbucket") / best if best else None


class Figure(NamedTuple):
    """Of plainbucket alone."""

    name: str
    result: str
    bar: str = ""
    met: bool = True


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def median(measure: Callable[[], float], rounds: int = 3) -> float:
    return statistics.median(measure() for _ in range(rounds))
