"""What the requests of one worker share."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar, TypeVarTuple

from plainbucket.access.accounts import Accounts
from plainbucket.burst import Burst
from plainbucket.committer import Committer
from plainbucket.encryption.keys import Keyring
from plainbucket.settings import Settings, SettingsError
from plainbucket_storage.bucket_settings import BucketSettings
from plainbucket_storage.disk import Options
from plainbucket_storage.errors import UnusableFolder
from plainbucket_storage.record import Record
from plainbucket_storage.store import Store

if TYPE_CHECKING:
    from plainbucket.s3.call import Call

T = TypeVar("T")
Args = TypeVarTuple("Args")

DEFAULT_REGION = "us-east-1"
# Many of these may be waiting for a lock or for the disk. They start only as they are needed.
_THREADS = 64


def open_store(settings: Settings) -> Store:
    options = Options(
        read_only=settings.read_only,
        fsync=settings.fsync,
        xattrs=settings.metadata == "auto",
        follow_symlinks=settings.follow_symlinks,
    )
    try:
        return Store(settings.directory, options)
    except UnusableFolder as error:
        raise SettingsError(str(error)) from error


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = open_store(settings)
        self.accounts = Accounts(settings, self.store.state)
        self.keyring = Keyring(settings, self.store.state)
        self.region = settings.region or DEFAULT_REGION
        self.reject_weak = settings.weak_etags == "reject"
        self.threads = ThreadPoolExecutor(_THREADS, "plainbucket")
        self.burst = Burst(self.store)
        self.committer = Committer(self.threads)
        #: Set when shutdown begins, so that endless streams can end.
        self.stopping = asyncio.Event()
        #: Each is told of every finished request, on the event loop, so it must be quick.
        self.observers: list[Callable[[Call], None]] = []
        #: Each is told of every event, such as "ObjectCreated:Put", before the client is.
        #: The answer waits for what a sink returns.
        self.event_sinks: list[Callable[[Call, str, Record], Awaitable[None] | None]] = []

    def region_of(self, bucket: BucketSettings) -> str:
        return self.settings.region or bucket.get("region") or DEFAULT_REGION

    async def read(self, function: Callable[[*Args], T], *args: *Args) -> T:
        """Run a short read that takes no lock. On a local disk a thread would cost more than it."""
        if self.store.disk.remote:
            return await self.write(function, *args)
        return function(*args)

    async def write(self, function: Callable[[*Args], T], *args: *Args) -> T:
        """Run in a thread anything that may take long: a change, a listing, a large read."""
        return await finished(self.start(function, *args))

    def start(self, function: Callable[[*Args], T], *args: *Args) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self.threads, function, *args)


async def finished(work: asyncio.Future[T]) -> T:
    """Wait for a thread's work even when cancelled, so that no file is closed under it."""
    try:
        return await asyncio.shield(work)
    except asyncio.CancelledError:
        await asyncio.wait([work])
        raise
