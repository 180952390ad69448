"""`Service`, the state that all requests of one worker share."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from plainbucket.access.accounts import Accounts
from plainbucket.access.stored_config import StoredConfig
from plainbucket.config.settings import Settings, SettingsError, Webhook
from plainbucket.core.committer import Committer
from plainbucket.core.hooks import Hooks
from plainbucket.encryption.keys import Keyring
from plainbucket.protocol.regions import DEFAULT_REGION, region_named
from plainbucket_storage import (
    BucketSettings,
    Options,
    SharedLookups,
    Store,
    UnusableFolder,
)

T = TypeVar("T")
Args = TypeVarTuple("Args")

# Many of these may be waiting for a lock or for the disk. They start only as they are needed.
_THREADS = 64
#: How many of them may do work that could be left undone.
_OPTIONAL_JOBS = 4


def open_store(settings: Settings) -> Store:
    options = Options(
        read_only=settings.read_only,
        fsync=settings.fsync,
        closes_later=settings.fsync,
        xattrs=settings.metadata == "auto",
        follow_symlinks=settings.follow_symlinks,
    )
    try:
        return Store(settings.directory, options)
    except UnusableFolder as error:
        raise SettingsError(str(error)) from error


class Service:
    """One worker's settings, store, accounts, encryption keys, thread pool and hooks."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = open_store(settings)
        #: The time for dates, lifecycle, retention and expiry, which `Server.advance` moves.
        self.clock = self.store.clock
        self.accounts = Accounts(settings, self.store.state, self.clock)
        self.keyring = Keyring(settings, self.store.state)
        self.stored_config = StoredConfig(settings, self.store.state)
        self.region = settings.region or DEFAULT_REGION
        self.reject_weak = settings.weak_etags == "reject"
        self.threads = ThreadPoolExecutor(_THREADS, "plainbucket")
        self._optional: set[asyncio.Future[None]] = set()
        self.lookups = SharedLookups(self.store)
        self.committer = Committer(self.threads)
        #: Set when shutdown begins, so that endless streams can end.
        self.stopping = asyncio.Event()
        self.hooks = Hooks()

    def webhooks(self) -> list[Webhook]:
        """Those of the settings, then those that an administrator has stored. It reads the disk."""
        fixed = self.settings.webhooks
        added = self.stored_config.webhooks()
        return [*fixed, *(each for each in added if all(each.id != one.id for one in fixed))]

    def region_of(self, bucket: BucketSettings) -> str:
        return self.settings.region or region_named(bucket.get("region"))

    async def read(self, function: Callable[[*Args], T], *args: *Args) -> T:
        """Run a short read that takes no lock: inline on a local disk, else in a thread.

        On a local disk the hop to a thread would cost more than the read.
        """
        if self.store.remote:
            return await self.write(function, *args)
        return function(*args)

    async def write(self, function: Callable[[*Args], T], *args: *Args) -> T:
        """Run in a thread anything that may take long: a change, a listing, a large read."""
        return await finished(self.start(function, *args))

    def start(self, function: Callable[[*Args], T], *args: *Args) -> asyncio.Future[T]:
        """Start `function` in a thread, without waiting for it."""
        return asyncio.get_running_loop().run_in_executor(self.threads, function, *args)

    def start_optional(self, function: Callable[[], None]) -> asyncio.Future[None] | None:
        """`start` for work that only saves time later. None if enough of that is under way."""
        if len(self._optional) >= _OPTIONAL_JOBS:
            return None
        self._optional.add(job := self.start(function))
        job.add_done_callback(self._optional.discard)
        return job


async def finished(work: asyncio.Future[T]) -> T:
    """Wait for a thread's work even when cancelled, so that no file is closed under it."""
    try:
        return await asyncio.shield(work)
    except asyncio.CancelledError:
        await asyncio.wait([work])
        raise
