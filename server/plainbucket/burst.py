"""Requests that arrive together look up their bucket and their folder once.

This is no cache: a lookup that began after a request had arrived sees all that its own would.
"""

import asyncio
import time

from plainbucket_storage.bucket import Bucket
from plainbucket_storage.plain import OpenFolders
from plainbucket_storage.store import Store

#: The key in an ASGI scope for `time.monotonic_ns()` when the request's turn came.
ARRIVED = "plainbucket.arrived"


class Burst:
    """For the event loop's thread alone, between two awaits."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._began = 0
        self._buckets: dict[str, Bucket] = {}
        self.folders: OpenFolders = {}

    def join(self, arrived: int) -> None:
        """Forget whatever was looked up before a request that came at this time."""
        if self._began <= arrived:
            self._end()
            self._began = time.monotonic_ns()
            asyncio.get_running_loop().call_soon(self._end)

    def bucket(self, name: str) -> Bucket:
        if (bucket := self._buckets.get(name)) is None:
            bucket = self._buckets[name] = self._store.bucket(name)
        return bucket

    def _end(self) -> None:
        self._began = 0
        self._buckets.clear()
        while self.folders:
            self.folders.popitem()[1].close()
