"""Clearing up after crashes, in the background. Nothing here changes what any key holds.

A *sweep* removes half-written files, and costs a few calls for each bucket. A *tidy* finishes what
was left half-moved between the trees, and reads the whole hidden tree. So it runs only when a
process has died, and once a day for the keys whose plain path another program has freed.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress

from plainbucket_storage import bucket_removal, inner_mounts, staging, uploads, waiting
from plainbucket_storage.area import Area
from plainbucket_storage.bucket import Bucket
from plainbucket_storage.errors import NoSuchBucket, StorageError
from plainbucket_storage.report import report
from plainbucket_storage.staging import STAGING, Staged
from plainbucket_storage.store import Store
from plainbucket_storage.walker import Span

RUNNING = "running"
_TIDY_EVERY = 24 * 3600.0


class Upkeep:
    """One process's part in the upkeep. If it is never closed, the others tidy up after it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._presence: Staged | None = None

    def close(self) -> None:
        if self._presence:
            self._presence.close()

    def run(self, is_stopping: Callable[[], bool] = lambda: False) -> None:
        """Do what is due, unless another process is at it."""
        store = self._store
        store.disk.require_writable()
        with suppress(OSError):  # A full disk needs its sweep most of all.
            self._presence = self._presence or self._announce()
        if (duty := store.disk.locks.claim("upkeep")) is None:
            return
        with duty:
            sweep(store)
            with store.area.make(RUNNING) as running:
                dead = [name for name, _ in staging.abandoned(running)]
                is_due = dead or abs(time.time() - duty.last_done()) > _TIDY_EVERY
                if is_due and tidy(store, is_stopping):
                    duty.mark_done()
                    for name in dead:
                        running.remove_tree(name)

    def _announce(self) -> Staged:
        disk = self._store.disk
        presence = Staged.create(disk, self._store.area.make(RUNNING))
        try:
            presence.write(b"\n")
            disk.sync(presence.fd)
            disk.sync(presence.folder.fd)
        except OSError:
            presence.close()
            raise
        return presence


def sweep(store: Store) -> None:
    """Remove what dead processes left half-written. Live processes' files are safe."""
    store.disk.require_writable()
    with _reporting("the data folder"):
        _sweep_staging(store.area)
        bucket_removal.sweep(store.area)
    for bucket in _own_buckets(store):
        with _reporting(bucket.name):
            _sweep_staging(bucket.area)
            uploads.sweep(bucket)


def tidy(store: Store, is_stopping: Callable[[], bool] = lambda: False) -> bool:
    """Give each key the layout that it would have without crashes. False if it was stopped."""
    for bucket in _own_buckets(store):
        with _reporting(bucket.name), closing(bucket.hidden.walk(Span())) as keys:
            waiting.forget_all(bucket.area)
            for key in keys:
                if is_stopping():
                    return False
                bucket.tidy(key)
            for upload in uploads.Upload.all(bucket):
                upload.tidy()
    return True


def _own_buckets(store: Store) -> list[Bucket]:
    return [bucket for bucket in store.buckets() if not bucket.area.is_link()]


def _sweep_staging(area: Area) -> None:
    if folder := area.find(STAGING):
        with folder:
            for name, fd in staging.abandoned(folder):
                if not name.endswith(inner_mounts.POINTER) or inner_mounts.follow(area, fd):
                    folder.remove_tree(name)


@contextmanager
def _reporting(where: str) -> Iterator[None]:
    """One bucket's trouble does not keep the others from their turn."""
    try:
        yield
    except NoSuchBucket:
        pass
    except (OSError, StorageError) as error:
        report(f"cannot clear up in {where}: {error}")
