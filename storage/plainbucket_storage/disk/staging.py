"""Staging: new files are written under a temporary name, and moved into place when complete.

The *sweep*, in `upkeep/recovery.py`, removes those that a dead process left behind.
"""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from stat import S_ISREG
from typing import Self

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.disk.disk import Disk
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.copying import copy
from plainbucket_storage.filesystem.folder import Folder

STAGING = "staging"
#: The filesystem has no hard links, or will not make this one.
NO_LINK = {errno.EPERM, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EMLINK}

#: Seconds for which something just made may still be on its way to being locked or filled.
GRACE = 60.0
_WRITEBACK_STEP = 1 << 20


def random_name() -> str:
    return os.urandom(12).hex()


class Appender:
    """Writes one piece after another into a file, from an offset on. It owns the descriptor."""

    def __init__(self, disk: Disk, fd: int, offset: int = 0) -> None:
        self.disk = disk
        self.fd = fd
        self.offset = offset
        self.size = 0
        self._handed_on = 0

    def write(self, data: bytes | memoryview) -> None:
        fs.write(self.fd, data, self.offset + self.size)
        self.size += len(data)
        if (waiting := self.size - self._handed_on) >= _WRITEBACK_STEP:
            self.disk.start_writeback(self.fd, self.offset + self._handed_on, waiting)
            self._handed_on = self.size

    def sync(self) -> None:
        """Make what has been written durable. Another thread may go on writing meanwhile."""
        self.disk.sync(self.fd)

    def append_from(self, source: int, offset: int, length: int) -> None:
        copy(source, offset, self.fd, self.offset + self.size, length)
        self.size += length

    def close(self) -> None:
        fd, self.fd = self.fd, -1
        if fd >= 0:
            self.disk.locks.close(fd)


class Staged(Appender):
    """A file in a staging folder. Closing it throws it away, unless it has been moved out.

    It is locked for as long as it is open, which tells the sweep that its writer is alive.
    """

    def __init__(self, disk: Disk, folder: Folder, name: str, fd: int) -> None:
        super().__init__(disk, fd)
        self.folder = folder
        self.name: str | None = name

    @classmethod
    def create(cls, disk: Disk, folder: Folder, suffix: str = "") -> Self:
        """A new, empty file. It takes over `folder`."""
        name = random_name() + suffix
        try:
            lock = disk.locks.hold(fs.create(folder.fd, name), fcntl.LOCK_EX)
            return cls(disk, folder, name, lock.fd)
        except BaseException:
            folder.close()
            raise

    @classmethod
    def link(cls, disk: Disk, folder: Folder, source: Folder, source_name: str) -> Self | None:
        """Stage a private file by hard link, so that it may be changed. It takes over `folder`.

        None if the file has to be copied instead: it is in use, it already has another name that a
        change would show through, or it cannot be linked.
        """
        name = random_name()
        with ExitStack() as undo:
            undo.enter_context(folder)
            try:
                fd = source.open(source_name, os.O_RDWR)
                if fd is None or (lock := disk.locks.attempt(fd)) is None:
                    return None
                undo.enter_context(lock)
                if (stat := os.fstat(fd)).st_nlink > 1:
                    return None
                fs.link(source.fd, source_name, folder.fd, name)
            except OSError as error:
                if error.errno in NO_LINK or error.errno == errno.EACCES:
                    return None
                raise
            undo.pop_all()
        staged = cls(disk, folder, name, fd)
        staged.size = stat.st_size
        return staged

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.fd < 0:
            return
        self._drop_name()
        self.folder.close()
        super().close()

    def move(self, folder: Folder, name: str) -> None:
        """Give the file this name, in place of whatever has it."""
        assert self.name
        fs.rename(self.folder.fd, self.name, folder.fd, name)
        self.name = None

    def add(self, folder: Folder, name: str) -> None:
        """Give the file this name, or raise FileExistsError if anything has it."""
        assert self.name
        try:
            fs.link(self.folder.fd, self.name, folder.fd, name)
        except OSError as error:
            if error.errno not in NO_LINK:
                raise
            if folder.stat(name) is not None:
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), name) from None
            self.move(folder, name)
        # Drop it at once: the key's next writer would take a second link for another program's.
        self._drop_name()

    def _drop_name(self) -> None:
        name, self.name = self.name, None
        if name:
            with suppress(OSError):  # The sweep gets it later.
                fs.unlink(self.folder.fd, name)


def abandoned(disk: Disk, folder: Folder) -> Iterator[tuple[str, int]]:
    """Each entry of a staging folder whose maker is dead, with its descriptor."""
    for name in folder.names():
        try:
            fd = folder.open(name)
        except PermissionError:
            continue  # Another user's, whose own server will sweep it.
        if fd is None or (lock := disk.locks.attempt(fd, fcntl.LOCK_SH)) is None:
            continue
        with lock:
            stat = os.fstat(fd)
            # A file is empty between being made and being locked.
            has_content = S_ISREG(stat.st_mode) and stat.st_size > 0
            if has_content or true_time_ns() / 1e9 - stat.st_ctime > GRACE:
                yield name, fd
