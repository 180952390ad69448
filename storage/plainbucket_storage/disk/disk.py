"""One data folder as one process sees it: its options, its locks and its caches."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from plainbucket_storage.base.bounded_cache import BoundedCache
from plainbucket_storage.base.clock import Clock
from plainbucket_storage.base.errors import ReadOnly
from plainbucket_storage.caches.large_folders import LargeFolders
from plainbucket_storage.caches.sorted_names import Names
from plainbucket_storage.caches.stat_cache import StatCache
from plainbucket_storage.disk.identity import Identity
from plainbucket_storage.filesystem import aio, fs
from plainbucket_storage.filesystem.folder import Folder, read_all
from plainbucket_storage.filesystem.locks import Locks
from plainbucket_storage.filesystem.vanished import again_if_gone

T = TypeVar("T")

# The caches' bounds. Records and documents weigh their stored size and a fixed overhead.
_CACHED_NAMES = 1_500_000
_CACHED_RECORD_BYTES = 8 << 20
_CACHED_DOCUMENT_BYTES = 24 << 20
_CACHED_FOLDERS = 4096
_CACHED_SPELLINGS = 50_000
_CACHED_UPLOADS = 100_000
ENTRY_OVERHEAD = 512
_READERS = 32
#: How many changes may have removed files that are still to be closed.
_CLOSINGS = 2


@dataclass(frozen=True)
class Options:
    read_only: bool = False
    fsync: bool = True
    #: False keeps every new record in a side file.
    xattrs: bool = True
    follow_symlinks: bool = False
    #: A change may return before the files that it replaced or removed are closed.
    closes_later: bool = False


class Disk:
    """What a process shares among all buckets of a data folder: options, locks and caches.

    Its methods for syncing do nothing when the `fsync` option is off.
    """

    def __init__(self, root: str, options: Options, *, remote: bool) -> None:
        self.root = root
        self.options = options
        self.clock = Clock()
        #: Some of the folder is on a network filesystem, where any call may take long.
        self.remote = remote
        #: Threads in which listings overlap their round trips. They start only as they are needed.
        self.readers = ThreadPoolExecutor(_READERS, "plainbucket-reader")
        # On NFS an open file keeps a visible name.
        self._closes_later = options.closes_later and not remote
        self._closer = ThreadPoolExecutor(1, "plainbucket-closer")
        self._closings = threading.Semaphore(_CLOSINGS)
        #: Unwritten parts of a file take no space. The probe corrects this.
        self.holes = True
        #: The probe replaces these if they do not work.
        self.locks = Locks.inside(root, remote=remote)
        self.names: StatCache[Names] = StatCache(_CACHED_NAMES, remote=remote)
        # A symlink's target can change without an inotify event for its folder.
        is_reported = not (remote or options.follow_symlinks)
        self.large_folders = LargeFolders(os.stat(root).st_dev if is_reported else None)
        # GlusterFS leaves the ctime as it is when an xattr is set, so a change would not show.
        record_bytes = 0 if remote else _CACHED_RECORD_BYTES
        #: The decoded attributes of plain files, for the `records` layer.
        self.records: StatCache[Any] = StatCache(record_bytes, remote=remote)
        #: The path by which an entry was last found to be spelled, on a disk that folds names.
        self.spellings: StatCache[str] = StatCache(_CACHED_SPELLINGS, remote=remote)
        #: What was inferred of buckets whose settings have no identity, by their private folder.
        self.identities: StatCache[Identity] = StatCache(_CACHED_FOLDERS, remote=remote)
        #: The order of each bucket's uploads, for the `uploads` layer.
        self.uploads: BoundedCache[str, Any] = BoundedCache(_CACHED_UPLOADS)
        self._documents: StatCache[Any] = StatCache(_CACHED_DOCUMENT_BYTES, remote=remote)
        self._synced: StatCache[bool] = StatCache(_CACHED_FOLDERS, remote=remote)

    def require_writable(self) -> None:
        if self.options.read_only:
            raise ReadOnly("the server is read-only")

    def sync(self, fd: int) -> None:
        if self.options.fsync:
            fs.fsync(fd)

    def sync_together(self, fds: Sequence[int]) -> dict[int, int]:
        """Sync as many of the descriptors as can be done at once, and return each errno, or 0.

        Those missing from the result were not synced.
        """
        if len(fds) < 2 or not self.options.fsync:
            return {}
        for fd in fds:
            fs.start_writeback(fd)
        return aio.fsync_together(fds)

    def start_writeback(self, fd: int, offset: int = 0, length: int = 0) -> None:
        if self.options.fsync:
            fs.start_writeback(fd, offset, length)

    def close_removed(self, fds: Sequence[int]) -> None:
        """Close files that have been replaced or removed, if possible without waiting for that.

        The last close of such a file frees its blocks, which on a synced file may wait for the
        disk.
        """

        def close_all() -> None:
            for fd in fds:
                os.close(fd)

        if self._closes_later and self._closings.acquire(blocking=False):
            self._closer.submit(close_all).add_done_callback(lambda _: self._closings.release())
        else:
            close_all()

    @contextmanager
    def freeing_later(self, folder: Folder, *names: str) -> Iterator[None]:
        """Hold some entries open while the block removes them, and then `close_removed`."""
        fds = []
        with suppress(OSError):
            for name in names if self._closes_later else ():
                if (fd := folder.open(name)) is not None:
                    fds.append(fd)
        try:
            yield
        finally:
            self.close_removed(fds)

    def forget_pages(self, fd: int) -> None:
        """On a network filesystem, drop the file's pages from this machine's cache.

        Call it before reading a file that other machines change in place. A lock does not do this.
        """
        if self.remote and hasattr(os, "posix_fadvise"):
            os.posix_fadvise(fd, 0, 0, os.POSIX_FADV_DONTNEED)

    def sync_ancestor(self, folder: Folder) -> None:
        """Make a folder's entries durable, unless this process has done so since they changed.

        Whoever made a child may not have synced it yet, so each writer does so for its whole path.
        """
        if not self.options.fsync:
            return
        stat = os.fstat(folder.fd)
        if not self._synced.get(stat):
            settled = self._synced.is_settled(stat)
            fs.fsync(folder.fd)
            if settled:
                self._synced.put(stat, True)

    def changing_folder(self, name: str) -> AbstractContextManager[object]:
        """Hold this to make or remove a folder that another machine may be making or removing.

        If the two cross on GlusterFS, its copies of the folder can disagree for good, and then
        nothing in it can be read.
        """
        return self.locks.folder_name(name) if self.remote else nullcontext()

    def make_folder(self, parent: Folder, name: str, mode: int = 0o777) -> Folder:
        """Open a subfolder that other writers share, creating it first if need be."""
        if child := parent.child(name):
            return child
        with self.changing_folder(name):
            return parent.make_child(name, mode)

    def remove_folder(self, parent: Folder, name: str) -> bool:
        """Remove a subfolder that other writers share if it is empty, and say whether it was."""
        with self.changing_folder(name):
            return parent.remove_if_empty(name)

    def make_private(self, folder: Folder, names: Iterable[str]) -> Folder:
        """Open the private folder at `names` below `folder`, durably creating it if need be.

        `folder` is closed on the way down.
        """
        for name in names:
            with folder:
                child = self.make_folder(folder, name, 0o700)
                try:
                    self.sync_ancestor(folder)
                except BaseException:
                    child.close()
                    raise
            folder = child
        return folder

    def cached_document(self, stat: os.stat_result) -> Any:
        """What `read_document` last made of this file, if it is unchanged."""
        return self._documents.get(stat)

    @again_if_gone
    def read_document(self, folder: Folder, name: str, parse: Callable[[bytes], T]) -> T | None:
        """Read and parse a small private file, through the cache. None if it is not there."""
        if (fd := folder.open(name)) is None:
            return None
        try:
            stat = os.fstat(fd)
            value: T | None = self._documents.get(stat)
            if value is None:
                settled = self._documents.is_settled(stat)
                self.forget_pages(fd)
                value = parse(read_all(fd))
                if settled:
                    self._documents.put(stat, value, stat.st_size + ENTRY_OVERHEAD)
            return value
        finally:
            os.close(fd)
