"""One version of an object, held open."""

import errno
import os
from typing import Self

from plainbucket_storage.errors import Damaged
from plainbucket_storage.record import Record


class OpenObject:
    """A record and the bytes that it describes. Later writes through S3 change neither."""

    __slots__ = ("_fd", "record", "stat")

    def __init__(
        self, record: Record, fd: int | None = None, stat: os.stat_result | None = None
    ) -> None:
        self.record = record
        #: Of the plain file or folder. None for a version in the hidden tree.
        self.stat = stat
        self._fd = fd

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        fd, self._fd = self._fd, None
        if fd is not None:
            os.close(fd)

    def fileno(self) -> int:
        """The stored bytes. An object of size 0 may have no file at all."""
        if self._fd is not None:
            return self._fd
        if self.stat is None:
            raise Damaged(f"the stored bytes of {self.record.key!r} are missing or cut short")
        raise PermissionError(errno.EACCES, "the server may not read this file")

    def pread(self, length: int, offset: int) -> bytes:
        """Fewer bytes come back only at the end of the file."""
        if not length:
            return b""
        data = os.pread(self.fileno(), length, offset)
        while 0 < len(data) < length:
            if not (more := os.pread(self.fileno(), length - len(data), offset + len(data))):
                break
            data += more
        return data
