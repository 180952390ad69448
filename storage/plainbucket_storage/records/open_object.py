"""One version of an object, held open."""

import os
import sys
from typing import Self

from plainbucket_storage.base.errors import Damaged
from plainbucket_storage.records.record import Record


class OpenObject:
    """A record and the bytes that it describes. Later writes through S3 change neither."""

    __slots__ = ("_fd", "_refusal", "record", "stat")

    def __init__(
        self,
        record: Record,
        fd: int | None = None,
        stat: os.stat_result | None = None,
        refusal: int | None = None,
    ) -> None:
        """`refusal` is the errno of a plain file that could not be opened."""
        self.record = record
        #: Of the plain file or folder. None for a version in the hidden tree.
        self.stat = stat
        self._fd = fd
        self._refusal = refusal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        fd, self._fd = self._fd, None
        if fd is not None:
            os.close(fd)

    def detach(self) -> int | None:
        """Hand over the descriptor, if there is one. The caller closes it."""
        fd, self._fd = self._fd, None
        return fd

    def fileno(self) -> int:
        """The descriptor of the stored bytes. An object of size 0 may have no file at all."""
        if self._fd is not None:
            return self._fd
        if self._refusal:
            raise OSError(self._refusal, os.strerror(self._refusal), self.record.key)
        raise Damaged(f"the stored bytes of {self.record.key!r} are missing or cut short")

    def is_in_memory(self, length: int, offset: int) -> bool:
        """Whether the kernel holds both ends of this range, so that reading it should not wait.

        False where it cannot tell: on macOS, and on filesystems that have no such reads.
        """
        if sys.platform != "linux":
            return False
        try:
            for at in (offset, offset + length - 1) if length else ():
                os.preadv(self.fileno(), [bytearray(1)], at, os.RWF_NOWAIT)
        except OSError:
            return False
        return True

    def pread(self, length: int, offset: int) -> bytes:
        """Read `length` bytes at `offset`. Fewer come back only at the end of the file."""
        if not length:
            return b""
        data = os.pread(self.fileno(), length, offset)
        while 0 < len(data) < length:
            if not (more := os.pread(self.fileno(), length - len(data), offset + len(data))):
                break
            data += more
        return data
