"""Telling what other programs did to a bucket's files from what we did, for a watcher.

The ledger holds the ETag with which each plain file was last accounted for. While a bucket has
one, every process that changes a plain file leaves a note of the result, under the key's lock. So
under that lock, a file that agrees with neither its note nor the ledger was changed from outside.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import NamedTuple

from plainbucket_storage import fs
from plainbucket_storage.area import Area
from plainbucket_storage.errors import StorageError
from plainbucket_storage.folder import Folder, read_all
from plainbucket_storage.plain import PlainTree
from plainbucket_storage.record import Record
from plainbucket_storage.spool import Spool
from plainbucket_storage.walker import Span

_NOTES = ("watch", "notes")
_JOURNAL = ("watch", "journal")
_MAX_JOURNAL_ENTRIES = 256


class Change(NamedTuple):
    key: str
    #: None if the file was removed.
    record: Record | None


def note(area: Area, key: str, etag: str | None) -> None:
    """We gave the key this plain file, or none. A lost note only costs one event too many."""
    if area.has(*_NOTES) and not key.endswith("/"):
        with suppress(OSError, StorageError):
            if folder := area.find(*_NOTES):
                with folder:
                    folder.unlink(_note_name(key))
                    fd = fs.create(folder.fd, _note_name(key))
                try:
                    fs.write(fd, _encode(key, etag), 0)
                finally:
                    os.close(fd)


class Ledger:
    """One watcher keeps it up. Any process may begin it anew, or drop it."""

    def __init__(self, tree: PlainTree, is_stopping: Callable[[], bool] = lambda: False) -> None:
        """Once `is_stopping`, a walk through the files raises InterruptedError."""
        self._is_stopping = is_stopping
        self._tree = tree
        self._area = tree.area
        self._journal = Spool(tree.area, *_JOURNAL)
        self._entries: list[str] = []
        self._unsaved: dict[str, str | None] = {}
        self.etags: dict[str, str] = {}

    def exists(self) -> bool:
        return self._area.has(_JOURNAL[0])

    def drop(self) -> None:
        Spool(self._area, _JOURNAL[0]).destroy()

    def begin(self) -> None:
        """Take the files as they are now for accounted for."""
        with self._area.disk.locks.bucket(self._area.bucket):
            self._area.make(*_NOTES).close()
        self.etags = dict(self.files())
        self._rewrite()

    def refresh(self) -> bool:
        """Take in what another process saved, and say whether there was any such thing."""
        if (entries := self._journal.names()) and entries == self._entries:
            return False
        if not entries:
            self.begin()
            return True
        saved = dict(filter(None, (_decode(e) for n in entries for e in self._journal.read(n))))
        self.etags = {key: etag for key, etag in saved.items() if etag}
        self._entries, self._unsaved = entries, {}
        return True

    def files(self, prefix: str = "") -> Iterator[tuple[str, str]]:
        """Each plain file's key and ETag, as they are on disk."""
        with closing(self._tree.walk(Span(prefix))) as found:
            for key, record in found:
                if self._is_stopping():
                    raise InterruptedError
                if record and not key.endswith("/"):
                    yield key, record.etag

    def look(self, key: str) -> Record | None:
        if (found := self._tree.open(key)) is None:
            return None
        with found:
            return found.record

    def noted(self) -> list[str]:
        """The keys that have a note."""
        if (folder := self._area.find(*_NOTES)) is None:
            return []
        with folder:
            return [found[0] for name in folder.names() if (found := _read_note(folder, name))]

    def account_for(self, key: str, settled: str | None) -> Change | None:
        """What another program did to the key, if its ETag is still `settled`. Then `save`."""
        with self._area.disk.locks.key(self._area.bucket, key):
            expected = self.etags.get(key)
            if folder := self._area.find(*_NOTES):
                with folder:
                    if found := _read_note(folder, _note_name(key)):
                        expected = found[1]
                        folder.unlink(_note_name(key))
            record = self.look(key)
        is_change = (record.etag if record else None) == settled != expected
        self._set(key, settled if is_change else expected)
        return Change(key, record) if is_change else None

    def save(self) -> None:
        if len(self._entries) >= _MAX_JOURNAL_ENTRIES:
            self._rewrite()
        elif self._unsaved and self._journal.exists():
            lines = (_encode(key, etag) for key, etag in self._unsaved.items())
            self._append(self._next_name(), lines)

    def _set(self, key: str, etag: str | None) -> None:
        if self.etags.get(key) != etag:
            self._unsaved[key] = etag
        if etag:
            self.etags[key] = etag
        else:
            self.etags.pop(key, None)

    def _rewrite(self) -> None:
        old = self._entries = self._journal.names()
        self._append(self._next_name(), (_encode(key, etag) for key, etag in self.etags.items()))
        self._journal.remove(old)
        self._entries = self._entries[-1:]

    def _append(self, name: str | None, lines: Iterator[bytes]) -> None:
        with self._area.disk.locks.bucket(self._area.bucket):
            self._entries = [*self._entries, self._journal.put(lines, name)]
        self._unsaved = {}

    def _next_name(self) -> str | None:
        """Counted rather than timed, since the last entry may be from another machine's clock."""
        return f"{int(self._entries[-1], 16) + 1:040x}" if self._entries else None


def _note_name(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _read_note(folder: Folder, name: str) -> tuple[str, str | None] | None:
    if (fd := folder.open(name)) is None:
        return None
    try:
        return _decode(read_all(fd))
    finally:
        os.close(fd)


def _encode(key: str, etag: str | None) -> bytes:
    return json.dumps([key, etag]).encode()


def _decode(line: bytes) -> tuple[str, str | None] | None:
    try:
        key, etag = json.loads(line)
    except (ValueError, TypeError):
        return None
    return key, etag
