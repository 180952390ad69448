"""A bucket has a ledger for `--watch` only while someone wants its events."""

import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from plainbucket.errors import S3Error
from plainbucket.events.subscriptions import subscriptions
from plainbucket.service import Service
from plainbucket_storage.bucket import Bucket
from plainbucket_storage.errors import NoSuchBucket
from plainbucket_storage.ledger import Ledger
from plainbucket_storage.locks import Lock
from plainbucket_storage.store import Store

WATCH_DUTY = "watch"
_WAIT = 0.01


@contextmanager
def subscribing(service: Service, bucket: Bucket) -> Iterator[None]:
    """Add a subscriber inside this. The first hears of every later change, and no earlier."""
    bucket.area.require_writable()
    stopping = S3Error("ServiceUnavailable", "The server is stopping.")
    while (turn := _claim_turn(service.store, bucket)) is None:
        if service.stopping.is_set():
            raise stopping
        time.sleep(_WAIT)
    with turn:
        if not subscriptions(bucket.reload().settings):
            ledger = Ledger(bucket.tree, service.stopping.is_set)
            ledger.drop()
            try:
                if service.settings.watch:
                    ledger.begin()
            except InterruptedError:
                raise stopping from None
        yield


def drop_unused(store: Store) -> None:
    """With no watcher to take them in, a ledger's notes would pile up."""
    if unwatched := store.disk.locks.claim(WATCH_DUTY):
        unwatched.release()
    for bucket in store.buckets():
        ledger = Ledger(bucket.tree)
        if ledger.exists() and not bucket.area.is_link() and (turn := _claim_turn(store, bucket)):
            with turn, suppress(NoSuchBucket):
                if unwatched or not subscriptions(bucket.reload().settings):
                    ledger.drop()


def _claim_turn(store: Store, bucket: Bucket) -> Lock | None:
    """Not a document's lock, which must not be held for as long as reading a bucket may take."""
    return store.disk.locks.claim(f"subscribe-{zlib.crc32(bucket.name.encode()) % 16:x}")
