"""Lets requests that arrive together share one lookup of their bucket and of their key's folder.

Unlike a cache, it is never out of date: a request uses only lookups that began after it arrived,
and those see all that its own would.
"""

import time

from plainbucket_storage.buckets.bucket import Bucket
from plainbucket_storage.buckets.store import Store
from plainbucket_storage.records.open_object import OpenObject
from plainbucket_storage.trees.plain import OpenFolders


class SharedLookups:
    """The buckets and open folders that the current round of requests has looked up.

    It is for one thread alone. A request calls `join`, and then looks things up without a pause.
    On a network filesystem each request is a round by itself, and need not join.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._began = 0
        self._buckets: dict[str, Bucket] = {}
        self._folders: OpenFolders = {}

    def join(self, arrived: int) -> bool:
        """Forget what was looked up before a request that came at this `time.monotonic_ns()`.

        True if that began a new round, which the caller must `end` soon: it holds folders open.
        """
        if self._began > arrived:
            return False
        self.end()
        self._began = time.monotonic_ns()
        return True

    def bucket(self, name: str) -> Bucket:
        if (bucket := self._buckets.get(name)) is None:
            bucket = self._buckets[name] = self._find(name)
        return bucket

    def open(self, bucket: Bucket, key: str, version_id: str | None) -> OpenObject | None:
        return bucket.open(key, version_id, self._folders)

    def end(self) -> None:
        """End the round: forget its lookups and close its folders."""
        self._began = 0
        self._buckets.clear()
        while self._folders:
            self._folders.popitem()[1].close()

    def _find(self, name: str) -> Bucket:
        if not self._store.remote:
            return self._store.bucket(name)
        # Each name in a path is a round trip, so `open` goes on from the bucket's folder.
        bucket, folder = self._store.bucket_and_folder(name)
        if folder:
            self._folders[name, ()] = folder
        return bucket
