"""Telling other programs' changes to a bucket's files from the server's own, for a watcher.

The journal holds the ETag with which each plain file was last accounted for. While a bucket has
one, every process that changes a plain file leaves a note of the result, under the key's lock. So
under that lock, a file that agrees with neither its note nor the journal was changed from outside.

A note that has been read is set aside under another name, and removed once the journal is saved.
So it outlives a watcher that dies in between, and a newer note of the same key is never removed.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import NamedTuple

from plainbucket_storage.buckets.bucket import Bucket
from plainbucket_storage.disk.spool import Spool
from plainbucket_storage.filesystem import fs
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees.plain_listing import list_plain
from plainbucket_storage.trees.walker import Span
from plainbucket_storage.trees.write_notes import (
    NOTES,
    decode_note,
    encode_note,
    note_name,
    read_note,
)

_JOURNAL = ("watch", "journal")
_MAX_JOURNAL_ENTRIES = 256
#: The end of the name of a note that has been set aside.
_ASIDE = ".read"


class OutsideChange(NamedTuple):
    """A file that another program created, changed or removed."""

    key: str
    #: None if the file was removed.
    record: Record | None


class WatchJournal:
    """The last known ETag of each plain file in a bucket, saved in its private folder.

    One watcher keeps it up to date. Any process may begin it anew, or drop it.
    """

    def __init__(self, bucket: Bucket, is_stopping: Callable[[], bool] = lambda: False) -> None:
        """Once `is_stopping` returns true, a walk through the files raises InterruptedError."""
        self._is_stopping = is_stopping
        self._tree = bucket.tree
        self._root = bucket.root
        self._saved = Spool(bucket.root, *_JOURNAL)
        self._entries: list[str] = []
        self._unsaved: dict[str, str | None] = {}
        self._set_aside: set[str] = set()
        self.etags: dict[str, str] = {}

    def exists(self) -> bool:
        return self._root.has_private(_JOURNAL[0])

    def drop(self) -> None:
        Spool(self._root, _JOURNAL[0]).destroy()

    def begin(self) -> None:
        """Start the journal from the files as they are now, so that none counts as a change."""
        with self._root.disk.locks.bucket(self._root.bucket):
            self._root.make_private(*NOTES).close()
        self.etags = dict(self.files())
        self._rewrite()

    def refresh(self) -> bool:
        """Load what another process saved, or begin if none did. False if nothing is new."""
        if (entries := self._saved.names()) and entries == self._entries:
            return False
        if not entries:
            self.begin()
            return True
        saved = dict(filter(None, (decode_note(e) for n in entries for e in self._saved.read(n))))
        self.etags = {key: etag for key, etag in saved.items() if etag}
        self._entries, self._unsaved = entries, {}
        return True

    def files(self, prefix: str = "") -> Iterator[tuple[str, str]]:
        """Each plain file's key and ETag, as they are on disk."""
        with closing(list_plain(self._tree, Span(prefix))) as found:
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
        """The keys that have a note, left by a write through the server."""
        if (folder := self._root.find_private(*NOTES)) is None:
            return []
        with folder:
            return [found[0] for name in folder.names() if (found := read_note(folder, name))]

    def account_for(self, key: str, settled: str | None) -> OutsideChange | None:
        """Update the key's entry, and return the change if another program made one.

        `settled` is the ETag that the caller last saw, or None for no file. A change is returned
        only if that still holds. Call `save` afterwards.
        """
        with self._root.disk.locks.key(self._root.bucket, key):
            expected = self._expected(key)
            record = self.look(key)
        is_change = (record.etag if record else None) == settled != expected
        self._set(key, settled if is_change else expected)
        return OutsideChange(key, record) if is_change else None

    def save(self) -> None:
        if len(self._entries) >= _MAX_JOURNAL_ENTRIES:
            self._rewrite()
        elif self._unsaved and self._saved.exists():
            lines = (encode_note(key, etag) for key, etag in self._unsaved.items())
            self._append(self._next_name(), lines)
        if self._set_aside and (folder := self._root.find_private(*NOTES)):
            with folder:
                while self._set_aside:
                    folder.unlink(self._set_aside.pop())

    def _expected(self, key: str) -> str | None:
        """The ETag in the key's latest note, which is set aside, or else the one in the journal."""
        if folder := self._root.find_private(*NOTES):
            with folder:
                aside = note_name(key) + _ASIDE
                if found := read_note(folder, note_name(key)):
                    fs.rename(folder.fd, note_name(key), folder.fd, aside)
                if found := found or read_note(folder, aside):
                    self._set_aside.add(aside)
                    return found[1]
        return self.etags.get(key)

    def _set(self, key: str, etag: str | None) -> None:
        if self.etags.get(key) != etag:
            self._unsaved[key] = etag
        if etag:
            self.etags[key] = etag
        else:
            self.etags.pop(key, None)

    def _rewrite(self) -> None:
        old = self._entries = self._saved.names()
        self._append(
            self._next_name(), (encode_note(key, etag) for key, etag in self.etags.items())
        )
        self._saved.remove(old)
        self._entries = self._entries[-1:]

    def _append(self, name: str | None, lines: Iterator[bytes]) -> None:
        with self._root.disk.locks.bucket(self._root.bucket):
            self._entries = [*self._entries, self._saved.put(lines, name)]
        self._unsaved = {}

    def _next_name(self) -> str | None:
        """The next entry's name: counted, since the last may be from another machine's clock."""
        return f"{int(self._entries[-1], 16) + 1:040x}" if self._entries else None
