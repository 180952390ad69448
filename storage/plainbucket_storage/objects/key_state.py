"""The ways to change what one key holds.

Each is atomic, for readers and across a crash, because only one of its steps alters what a
`KeyView` sees. The steps before and after it merely move a version between the plain tree and the
hidden tree, and write its new place before they clear its old one.
"""

from collections.abc import Sequence
from contextlib import suppress

from plainbucket_storage.base.errors import StorageError
from plainbucket_storage.base.names import plain_path
from plainbucket_storage.disk.staging import Staged
from plainbucket_storage.objects.key_view import KeyView, has_id
from plainbucket_storage.records.open_object import OpenObject
from plainbucket_storage.records.record import NULL_VERSION, Record
from plainbucket_storage.trees import blocked_keys, plain_paths, publishing
from plainbucket_storage.trees.history import EMPTY, Entry, Item
from plainbucket_storage.trees.publishing import Flush, Sealed, is_placeable


class KeyState(KeyView):
    """The versions of one key, for the holder of its lock, who may change them."""

    _locked = True
    #: The key has left its plain path, or failed to take it: its folders may now be empty.
    vacated = False

    def put(self, sealed: Sealed, flush: Flush) -> None:
        """Make a new version current. It replaces only the version that has the same id."""
        record = sealed.record
        if not is_placeable(record):
            self._put_hidden(record, sealed.staged)
            return
        if self._plain and self._plain.record.version_id != record.version_id:
            self._keep_plain()
        if self._publish(sealed):
            self._after_publishing(record, flush)
        else:
            self._put_hidden(record, sealed.staged)
            self.vacated = not self._is_blocked()

    def put_delete_marker(self, record: Record) -> None:
        self._put_hidden(record, None)

    def remove(self, version_id: str, flush: Flush) -> None:
        """Remove one version for good. If it was current, the one before takes its place."""
        current = self.find()
        was_current = current is not None and current.version_id == version_id
        was_plain = self.is_plain(version_id)
        if was_plain and version_id != NULL_VERSION:
            assert self._plain
            # This refuses a file that cannot be opened, whose unread record may hold a lock.
            self._plain.fileno()
        self._write(self._without(version_id), was_current or self._has_hidden_current())
        if was_plain:
            self._unpublish()
            flush.add(self._tree.root, self._key)
        if was_current and self._history.has_current:
            self._try_to_finish()

    def update(self, record: Record) -> None:
        """Replace the record of the version that has this one's id."""
        if self.is_plain(record.version_id):
            assert self._plain
            publishing.rewrite(self._tree, self._plain, record)
            return
        self._reach(record.version_id)
        items = [
            Entry(record, item.file) if has_id(item, record.version_id) else item
            for item in self._items
        ]
        if tuple(items) == self._history.items:
            self.sync_history()
        self._write(items, self._has_hidden_current())

    def settle(self, flush: Flush) -> None:
        """Make the key's present state durable: its history now, and its folder when `flush` runs.

        Call it before answering that there is nothing to do, since whoever made the change may not
        have synced it yet.
        """
        self.sync_history()
        if plain_path(self._key):
            flush.add(self._tree.root, self._key)

    def sync_history(self) -> None:
        self._hidden.sync(self._key, self._history)

    def try_to_tidy(self) -> None:
        """Finish or undo what an interrupted change left. What the key holds stays the same."""
        if self._try_to_finish():
            with suppress(OSError, StorageError):
                self._hidden.collect(self._key)

    def _try_to_finish(self) -> bool:
        """Move the current version to the tree where it belongs, and out of the other."""
        with suppress(OSError, StorageError):
            self._load()
            if self._history.lost:
                return False
            if self._has_hidden_current():
                self._promote(self._entries()[0])
            elif not self._history.holds(self._items, has_current=False):
                self._sync_plain()
                self._write(self._items, has_current=False)
            return True
        return False

    def _has_hidden_current(self) -> bool:
        return self._plain is None and self._history.has_current

    def _without(self, version_id: str) -> list[Item]:
        self._reach(version_id)
        return [item for item in self._items if not has_id(item, version_id)]

    def _write(self, items: Sequence[Item], has_current: bool) -> None:
        first = items[0] if items else None
        has_current = has_current and isinstance(first, Entry) and not first.record.delete_marker
        history = self._history
        if not history.holds(items, has_current):
            history = self._hidden.write(self._key, history, items, has_current)
        self._adopt(history, None)

    def _keep_plain(self, *, as_current: bool = False) -> None:
        assert self._plain
        *parents, leaf = self._key.split("/")
        with self._tree.descend(parents) or self._tree.root.open() as folder:
            entry = self._hidden.keep(self._plain, folder, leaf)
        self._write([entry, *self._items], as_current)

    def _publish(self, sealed: Sealed) -> bool:
        self.vacated = True
        published = publishing.publish(self._tree, sealed, self._plain, self._take_folder())
        self.vacated = not published
        return published

    def _unpublish(self) -> None:
        assert self._plain
        self.vacated = True
        publishing.unpublish(self._tree, self._plain)
        self._close()

    def _after_publishing(self, record: Record, flush: Flush) -> None:
        if self._history == EMPTY:
            flush.add(self._tree.root, self._key)
            return
        # Before the lock is let go, since the key's next change to the history builds on this.
        self._sync_plain()
        with suppress(OSError):  # The plain file hides what this clears.
            self._write(self._without(record.version_id), has_current=False)

    def _put_hidden(self, record: Record, staged: Staged | None) -> None:
        if self._plain:
            self._keep_plain(as_current=True)
            self._unpublish()
            self._sync_plain()
        entry = self._hidden.adopt(staged, record) if staged else Entry(record)
        self._write([entry, *self._without(record.version_id)], has_current=True)

    def _promote(self, entry: Entry) -> None:
        """Move the current version from the hidden tree to its plain path, if it can be there."""
        if not is_placeable(entry.record) or self._is_blocked():
            return
        with self._stage_again(entry) as staged, suppress(publishing.Superseded):
            sealed = publishing.seal(self._tree, staged, entry.record)
            staged.sync()
            if self._publish(sealed):
                self._sync_plain()
                self._write(self._items[1:], has_current=False)

    def _is_blocked(self) -> bool:
        """Whether something blocks the key's plain path. If so, note that in `blocked_keys`."""
        if path := plain_paths.obstacle(self._tree, self._key):
            blocked_keys.note(self._tree.root, self._key, path)
        return path is not None

    def _stage_again(self, entry: Entry) -> Staged:
        root = self._tree.root
        if entry.file is None:
            return root.stage()
        with self._hidden.open(entry) or OpenObject(entry.record) as source:
            fd = source.fileno()
            if folder := self._hidden.find(self._key):
                with folder:
                    if staged := Staged.link(root.disk, root.staging(), folder, entry.file):
                        return staged
            staged = root.stage()
            try:
                staged.append_from(fd, 0, entry.record.size)
            except BaseException:
                staged.close()
                raise
            return staged

    def _sync_plain(self) -> None:
        if self._tree.root.disk.options.fsync:
            publishing.sync_path(self._tree.root, self._key.split("/")[:-1])
