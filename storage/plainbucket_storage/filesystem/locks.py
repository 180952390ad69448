"""File locks, which hold across threads, processes and machines, and die with their holder.

Locks are taken in this order: an upload's, a bucket's, one key's, a bucket's settings', a
document's, a folder name's. Several keys' locks may be held only if each was free, and while
waiting for no other.
"""

import errno
import fcntl
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Self

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.base.names import PRIVATE, fold
from plainbucket_storage.filesystem import fs

#: What `flock` answers on a filesystem that has no such locks.
NO_LOCKS = {
    errno.ENOLCK,
    errno.ENOSYS,
    errno.ENOTSUP,
    errno.EOPNOTSUPP,
    errno.EINVAL,
    errno.EPERM,
    errno.EACCES,
}
_FLAGS = os.O_RDWR | os.O_NOFOLLOW


class Lock:
    """A held lock. It owns its descriptor."""

    __slots__ = ("fd",)

    def __init__(self, fd: int, mode: int) -> None:
        self.fd = fd
        try:
            fcntl.flock(fd, mode)
        except BaseException:
            os.close(fd)
            raise

    @classmethod
    def attempt(cls, fd: int, mode: int = fcntl.LOCK_EX) -> Self | None:
        """Take the lock without waiting. If another holds it, close `fd` and return None."""
        try:
            return cls(fd, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        try:
            # Closing alone would leave the lock with any child that was forked meanwhile.
            fcntl.flock(self.fd, fcntl.LOCK_UN)
        finally:
            os.close(self.fd)


class JobLock(Lock):
    """A lock on a job that only one process should do. Its file's mtime records the last run."""

    def last_done(self) -> float:
        """When the job was last done, or else first claimed, in seconds since the epoch."""
        return os.fstat(self.fd).st_mtime

    def mark_done(self) -> None:
        fs.set_mtime(self.fd, true_time_ns())


class Locks:
    """The data folder's locks on keys, buckets, settings, documents, folder names and jobs.

    Names are hashed onto a fixed set of lock files, so that none ever has to be removed.
    """

    def __init__(self, folder: str, stand_ins: Mapping[str, str]) -> None:
        """`stand_ins` has, by a lock's first letter, a folder to lock if it can have no file."""
        self.folder = folder
        self._stand_ins = stand_ins

    @classmethod
    def inside(cls, root: str, *, remote: bool) -> "Locks":
        """The locks that are kept in the data folder itself."""
        private = f"{root}/{PRIVATE}"
        stand_ins = {"k": f"{private}/locks", "b": private, "s": f"{private}/staging"}
        # Other machines may not see the lock on a folder.
        return cls(f"{private}/locks", {} if remote else stand_ins)

    def hold(self, fd: int, mode: int) -> Lock:
        """Lock one of the data folder's own files, and take over its descriptor."""
        return Lock(fd, mode)

    def attempt(self, fd: int, mode: int = fcntl.LOCK_EX) -> Lock | None:
        """`hold` without waiting. If another has the lock, close `fd` and return None."""
        try:
            return self.hold(fd, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            return None

    def close(self, fd: int) -> None:
        """Close a descriptor, which ends any `hold` on it."""
        os.close(fd)

    def key(self, bucket: str, key: str) -> Lock:
        """Lock a key. Keys that can collide on disk share a lock: `A` and `a`, `a` and `a/`."""
        return self._take(_key_lock(bucket, key), fcntl.LOCK_EX)

    def key_if_free(self, bucket: str, key: str) -> Lock | None:
        """Lock a key if that needs no waiting and no new file. So one may hold several of these."""
        try:
            return Lock.attempt(os.open(f"{self.folder}/{_key_lock(bucket, key)}", _FLAGS))
        except FileNotFoundError:
            return None

    def bucket(self, bucket: str, *, exclusive: bool = False) -> Lock:
        """Lock a bucket: shared by all who write in it, or exclusive to delete it."""
        mode = fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH
        return self._take(f"b{_stripe(bucket, 256)}", mode)

    def settings(self, bucket: str) -> Lock:
        """Take the lock to create, configure or delete a bucket. It never waits for writers."""
        return self._take(f"s{_stripe(bucket, 16)}", fcntl.LOCK_EX)

    def document(self, name: str) -> Lock:
        return self._take(f"d{_stripe(name, 16)}", fcntl.LOCK_EX)

    def folder_name(self, name: str) -> Lock:
        return self._take(f"f{_stripe(name, 64)}", fcntl.LOCK_EX)

    def claim(self, job: str) -> JobLock | None:
        """Take the job's lock without waiting, or return None if another process has it."""
        return JobLock.attempt(self._create(f"duty-{job}"))

    def _take(self, name: str, mode: int) -> Lock:
        try:
            fd = os.open(f"{self.folder}/{name}", _FLAGS)
        except FileNotFoundError:
            return self._take_new(name, mode)
        return Lock(fd, mode)

    def _take_new(self, name: str, mode: int) -> Lock:
        """Make a lock's file and take it, or on a full disk hold its stand-in in its place.

        The file is made only under the stand-in, so while one holds that, no one has the file.
        """
        stand_in = None
        if path := self._stand_ins.get(name[0]):
            with suppress(OSError):
                stand_in = Lock(os.open(path, os.O_RDONLY | os.O_DIRECTORY), fcntl.LOCK_EX)
        try:
            fd = self._create(name)
        except OSError as error:
            if stand_in and error.errno in fs.NO_SPACE:
                held, stand_in = stand_in, None
                return held
            raise
        finally:
            if stand_in:
                stand_in.release()
        return Lock(fd, mode)

    def _create(self, name: str) -> int:
        path = f"{self.folder}/{name}"
        try:
            return os.open(path, _FLAGS | os.O_CREAT, 0o666)
        except FileNotFoundError:
            self.make_folder()
            return os.open(path, _FLAGS | os.O_CREAT, 0o666)

    def make_folder(self) -> None:
        os.makedirs(os.path.dirname(self.folder), 0o700, exist_ok=True)
        os.makedirs(self.folder, exist_ok=True)


def excludes(path: str, flags: int = 0) -> bool:
    """Whether a lock on this file keeps a second one out."""
    first = os.open(path, _FLAGS | flags, 0o666)
    try:
        second = os.open(path, _FLAGS)
        try:
            for fd in (first, second):
                fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise
        finally:
            os.close(second)
    finally:
        os.close(first)
    return False


def _key_lock(bucket: str, key: str) -> str:
    return f"k{_stripe(f'{bucket}/{key}'.rstrip('/'), 256)}"


def _stripe(name: str, count: int) -> str:
    return f"{zlib.crc32(fold(name).encode()) % count:x}"
