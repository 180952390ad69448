"""A folder that has a `.plainbucket` of its own: the data folder, or a bucket."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from plainbucket_storage.base.errors import NoSuchBucket, ReadOnly
from plainbucket_storage.base.names import PRIVATE
from plainbucket_storage.disk.disk import Disk
from plainbucket_storage.disk.staging import STAGING, Staged
from plainbucket_storage.filesystem.folder import Folder, status

T = TypeVar("T")


class RootFolder:
    """The data folder or one bucket's folder, with access to the server's own files in it.

    Those files are called *private*, and are kept in `.plainbucket`; a *document* is a small one
    that is read and replaced whole. `names` is always a path of folders below `.plainbucket`.
    """

    def __init__(self, disk: Disk, bucket: str = "") -> None:
        self.disk = disk
        self.bucket = bucket
        self.path = f"{disk.root}/{bucket}" if bucket else disk.root
        #: `.plainbucket`, while it is `held`.
        self._private: Folder | None = None

    @contextmanager
    def held(self) -> Iterator["RootFolder"]:
        """A copy, for one thread, that walks to `.plainbucket` only once within this block.

        On a network filesystem each name in a path is a round trip. What is inside the folder is
        still looked up afresh, and after the block the copy is like any other.
        """
        copy = RootFolder(self.disk, self.bucket)
        copy._private = Folder.at(f"{self.path}/{PRIVATE}")
        try:
            yield copy
        finally:
            private, copy._private = copy._private, None
            if private:
                private.close()

    def open(self) -> Folder:
        if folder := Folder.at(self.path):
            return folder
        if self.is_link() and (folder := Folder.at(os.path.realpath(self.path))):
            return folder
        raise NoSuchBucket(self.bucket)

    def is_link(self) -> bool:
        """Whether the bucket is a symlink that is followed."""
        return self.disk.options.follow_symlinks and os.path.islink(self.path)

    def require_writable(self) -> None:
        self.disk.require_writable()
        if self.is_link():
            raise ReadOnly("the bucket is a symlink, which is followed for reading only")

    def has_private(self, *names: str) -> bool:
        """Whether a private path exists. One stat spares a walk that usually finds nothing."""
        return self._stat_private(*names) is not None

    def find_private(self, *names: str) -> Folder | None:
        if self._private and names:
            return Folder(os.dup(self._private.fd)).descend(names)
        return self.open().descend((PRIVATE, *names))

    def make_private(self, *names: str) -> Folder:
        return self.disk.make_private(self.open(), (PRIVATE, *names))

    def staging(self) -> Folder:
        self.require_writable()
        return self.find_private(STAGING) or self.make_private(STAGING)

    def stage(self, beside: Staged | None = None) -> Staged:
        """Create a temporary file in the staging folder.

        `beside` is another staged file of this root. Reusing its open folder saves a lookup.
        """
        try:
            folder = Folder(os.dup(beside.folder.fd)) if beside else self.staging()
            return Staged.create(self.disk, folder)
        except FileNotFoundError:
            raise NoSuchBucket(self.bucket) from None  # It was deleted just now.

    def read_private(
        self, names: Sequence[str], name: str, parse: Callable[[bytes], T]
    ) -> T | None:
        """Read and parse a document as it is now, or return None if there is none."""
        if (stat := self._stat_private(*names, name)) is None:
            return None
        value: T | None = self.disk.cached_document(stat)
        if value is not None:
            return value
        if (folder := self.find_private(*names)) is None:
            return None
        with folder:
            return self.disk.read_document(folder, name, parse)

    def write_private(self, names: Sequence[str], name: str, content: bytes) -> None:
        with self.make_private(*names) as folder:
            self.write_into(folder, name, content)

    def write_into(self, folder: Folder, name: str, content: bytes) -> None:
        """Replace a document, whole and durably."""
        with self.stage() as staged:
            staged.write(content)
            staged.sync()
            staged.move(folder, name)
        self.disk.sync(folder.fd)

    def remove_private(self, names: Sequence[str], name: str) -> None:
        if self.has_private(*names, name) and (folder := self.find_private(*names)):
            with folder:
                folder.unlink(name)
                self.disk.sync(folder.fd)

    def _stat_private(self, *names: str) -> os.stat_result | None:
        if self._private:
            return status("/".join(names) or ".", self._private.fd)
        return status("/".join((self.path, PRIVATE, *names)))
