"""A queue in a private folder. Any process may add to it; one at a time takes from it.

Each entry is a file of lines that appears whole. Its name starts with the time, which orders it.
"""

import re
from collections.abc import Iterable

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.staging import random_name
from plainbucket_storage.filesystem.folder import read_all
from plainbucket_storage.filesystem.vanished import unless_gone

_ENTRY = re.compile(r"[0-9a-f]{40}")


class Spool:
    """The queue kept in the folder `path`, below the root's `.plainbucket`."""

    def __init__(self, root: RootFolder, *path: str) -> None:
        self._root = root
        self._path = path

    def exists(self) -> bool:
        return self._root.has_private(*self._path)

    def create(self) -> None:
        self._root.make_private(*self._path).close()

    def destroy(self) -> None:
        *parents, name = self._path
        if self.exists() and (folder := self._root.find_private(*parents)):
            with folder, self._root.disk.changing_folder(name):
                folder.remove_tree(name)

    def put(self, lines: Iterable[bytes], name: str | None = None) -> str:
        """Durably add an entry, or replace the one that has this name."""
        name = name or _new_name()
        self._root.write_private(self._path, name, _join(lines))
        return name

    def offer(self, lines: Iterable[bytes]) -> None:
        """Add an entry that need not outlive its reader: unsynced, and only if the spool exists."""
        if folder := self._root.find_private(*self._path):
            with folder, self._root.stage() as staged:
                staged.write(_join(lines))
                with unless_gone():  # The reader may have just left.
                    staged.move(folder, _new_name())

    def names(self) -> list[str]:
        """The entries, oldest first."""
        if not self.exists() or (folder := self._root.find_private(*self._path)) is None:
            return []
        with folder:
            return sorted(filter(_ENTRY.fullmatch, folder.names()))

    def read(self, name: str) -> list[bytes]:
        if (folder := self._root.find_private(*self._path)) is None:
            return []
        with folder:
            fd = folder.open(name)
        if fd is None:
            return []
        with open(fd, "rb", buffering=0):
            return read_all(fd).splitlines()

    def remove(self, names: Iterable[str]) -> None:
        """Remove these entries. This is not synced, so after a power cut one may be back."""
        if folder := self._root.find_private(*self._path):
            with folder:
                for name in names:
                    folder.unlink(name)


def _new_name() -> str:
    return f"{true_time_ns():016x}{random_name()}"


def _join(lines: Iterable[bytes]) -> bytes:
    return b"".join(line + b"\n" for line in lines)
