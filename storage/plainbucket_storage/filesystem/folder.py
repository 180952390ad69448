"""An open folder. Paths are walked one name at a time, so that no symlink is ever followed."""

import errno
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Self

from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.trail import bottom_up
from plainbucket_storage.filesystem.vanished import unless_gone

#: The name is not there, or is not the kind of thing that was asked for.
ABSENT = {errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG, errno.ESTALE}
#: The filesystem refuses the name itself, as SMB does with `:` and APFS with unassigned letters.
BAD_NAME = {errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG}

_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW
_FILE = os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY
_NOT_FOUND = ABSENT | BAD_NAME


class Folder:
    """A folder's open descriptor. Looking up a name that is absent gives None, not an error."""

    __slots__ = ("fd",)

    def __init__(self, fd: int) -> None:
        self.fd = fd

    @classmethod
    def at(cls, path: str, parent: int | None = None) -> Self | None:
        try:
            return cls(os.open(path, _FOLDER, dir_fd=parent))
        except OSError as error:
            if error.errno in _NOT_FOUND:
                return None
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self.fd)

    def close(self) -> None:
        os.close(self.fd)

    def child(self, name: str) -> Self | None:
        return self.at(name, self.fd)

    def descend(self, names: Iterable[str]) -> Self | None:
        """Open the folder at `names` below this one, or return None if it is absent.

        This folder is closed on the way down. With no names, it is itself returned.
        """
        folder = self
        for name in names:
            with folder:
                child = folder.child(name)
            if child is None:
                return None
            folder = child
        return folder

    def make_child(self, name: str, mode: int = 0o777) -> Self:
        """Open a subfolder, creating it first if need be."""
        if (child := self.child(name)) is None:
            with suppress(FileExistsError):
                fs.mkdir(self.fd, name, mode)
            child = type(self)(os.open(name, _FOLDER, dir_fd=self.fd))
        return child

    def stat(self, name: str) -> os.stat_result | None:
        try:
            return os.stat(name, dir_fd=self.fd, follow_symlinks=False)
        except OSError as error:
            if error.errno in _NOT_FOUND:
                return None
            raise

    def stat_each(self, names: Sequence[str]) -> Iterator[tuple[str, os.stat_result | None]]:
        """Each name with its `stat`, but for those that the process may not look at.

        An error is raised only when its name's turn comes.
        """
        fd = self.fd
        try:
            stats = [os.stat(name, dir_fd=fd, follow_symlinks=False) for name in names]
        except OSError:
            return self._stat_in_turn(names)
        return zip(names, stats, strict=True)

    def _stat_in_turn(self, names: Sequence[str]) -> Iterator[tuple[str, os.stat_result | None]]:
        for name in names:
            with suppress(PermissionError):
                yield name, self.stat(name)

    def has(self, name: str) -> bool:
        return status(name, self.fd) is not None

    def open(self, name: str, flags: int = os.O_RDONLY) -> int | None:
        try:
            return os.open(name, flags | _FILE, dir_fd=self.fd)
        except OSError as error:
            if error.errno in _NOT_FOUND:
                return None
            raise

    def names(self) -> list[str]:
        try:
            return os.listdir(self.fd)
        except OSError as error:
            if error.errno in ABSENT:
                return []
            raise

    def is_empty(self) -> bool:
        with unless_gone(), os.scandir(self.fd) as entries:
            return next(entries, None) is None
        return True

    def unlink(self, name: str) -> None:
        with unless_gone():
            fs.unlink(self.fd, name)

    def remove_if_empty(self, name: str) -> bool:
        try:
            fs.rmdir(self.fd, name)
        except OSError:
            return False
        return True

    def remove_tree(self, name: str) -> None:
        """Remove one of the server's own files or folders, recursively. Never use on user data."""
        if (child := self.child(name)) is None:
            self.unlink(name)
            return
        with child:
            for parent, entry in bottom_up(child, _remove_files):
                parent.remove_if_empty(entry)
        self.remove_if_empty(name)


def _remove_files(folder: Folder, _path: str) -> Iterator[str]:
    """Remove all of a folder's entries but its subfolders, and yield the names of those."""
    for name in folder.names():
        if child := folder.child(name):
            child.close()
            yield name
        else:
            folder.unlink(name)


def status(path: str, parent: int | None = None) -> os.stat_result | None:
    """What is at this path, without following a final symlink, or None if nothing is.

    This avoids `os.access`, which takes an I/O error for absence: a writer would then start afresh.
    """
    try:
        return os.stat(path, dir_fd=parent, follow_symlinks=False)
    except OSError as error:
        if error.errno in _NOT_FOUND:
            return None
        raise


def read_all(fd: int) -> bytes:
    with open(fd, "rb", buffering=0, closefd=False) as file:
        return file.readall()
