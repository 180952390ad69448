"""The ways in which S3 writes a time. Times are seconds since the epoch."""

import time
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from email.utils import formatdate, parsedate_to_datetime
from functools import lru_cache


def http_date(when: float) -> str:
    """`Sun, 06 Nov 1994 08:49:37 GMT`"""
    return _http_date(int(when))


def iso_date(when: float) -> str:
    """A time as `1994-11-06T08:49:37.000Z`, in whole seconds to agree with Last-Modified."""
    return _iso_date(int(when))


def iso_dates(times: Iterable[float]) -> Iterator[str]:
    """`iso_date` of each time, at half the cost."""
    return map(_iso_date, map(int, times))


def parse_http_date(text: str) -> float | None:
    try:
        return _timestamp(parsedate_to_datetime(text))
    except (ValueError, OverflowError):
        return None


def parse_iso_date(text: str) -> float | None:
    try:
        return _timestamp(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        return None


def _timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _in_range(second: int) -> int:
    """Clamp a time to 1970-9999. A file can have any mtime, but clients read only 4-digit years."""
    return min(max(second, 0), 253_402_300_799)


@lru_cache(maxsize=4096)
def _http_date(second: int) -> str:
    return formatdate(_in_range(second), usegmt=True)


@lru_cache(maxsize=4096)
def _iso_date(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S.000Z", time.gmtime(_in_range(second)))
