"""The hidden tree: old versions, delete markers, ciphertext, and keys that have no plain path.

Each key has a folder with its history (see `history.py`) and the files that its records name.
Replacing the history is the one step that changes what the key holds here.
Nothing depends on xattrs or mtimes, so any copy of the folder keeps it whole.
"""

import errno
import os
from collections.abc import Generator, Sequence
from contextlib import closing, suppress

from plainbucket_storage.base.errors import NoSuchBucket
from plainbucket_storage.base.names import PIECE, REST, hidden_name, hidden_path, hidden_text
from plainbucket_storage.base.report import report
from plainbucket_storage.caches.sorted_names import Names
from plainbucket_storage.disk.bucket_settings import BucketSettings, read_settings
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.staging import NO_LINK, Staged, random_name
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.filesystem.vanished import again_if_gone, unless_gone
from plainbucket_storage.records.open_object import OpenObject
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees.history import EMPTY, Entry, FoldedPage, History, Item
from plainbucket_storage.trees.history_files import HISTORY, HistoryFiles
from plainbucket_storage.trees.walker import Span, read_names, walk

OBJECTS = "objects"


class HiddenTree:
    """Reads and changes the histories of one bucket's keys, and the files that they name.

    `names`, `enter` and `at_hand` implement `walker.Tree`.
    """

    def __init__(self, root: RootFolder, settings: BucketSettings) -> None:
        self._root = root
        self._disk = root.disk
        self._versioned = settings.versioning is not None
        self._identity = settings.identity

    def exists(self) -> bool:
        """False if no key was ever kept here. The tree's top folder is never removed."""
        return self._root.has_private(OBJECTS)

    def find(self, key: str) -> Folder | None:
        """Open the key's folder in the hidden tree, or return None if it has none."""
        pieces, rest = hidden_path(key)
        return self._root.find_private(OBJECTS, *pieces, rest)

    def read(self, key: str, *, whole: bool = False) -> History:
        """The key's history. No page is left folded if it is read `whole`, or is found damaged."""
        if not self.exists() or (folder := self.find(key)) is None:
            return EMPTY
        with folder:
            files = HistoryFiles(self._root, folder)
            stored = files.read()
            while stored:
                history = files.unfold(stored, stored.pages() if whole else ())
                if not history.lost:
                    return history
                history = files.unfold(history, history.pages())
                # A page is not lost if a writer has just replaced it.
                before, stored = stored, files.read()
                if stored == before:
                    report(
                        f"the history of {self._root.bucket}/{key!r} is damaged; "
                        "serving what is left"
                    )
                    return files.salvage(key, history, versioned=self._versioned)
        return EMPTY

    def unfold(self, key: str, history: History, pages: Sequence[FoldedPage]) -> History | None:
        """The history with these pages unfolded. None if one is gone or damaged: `read` again."""
        if (folder := self.find(key)) is None:
            return None
        with folder:
            history = HistoryFiles(self._root, folder).unfold(history, pages)
        return None if history.lost else history

    def open(self, entry: Entry) -> OpenObject | None:
        """Open a version for reading. None if the entry's file is gone."""
        record = entry.record
        if entry.file is None:
            return OpenObject(record)
        if (folder := self.find(record.key)) is None:
            return None
        with folder:
            fd = folder.open(entry.file)
        if fd is None:
            return None
        with unless_gone(), OpenObject(record, fd) as found:
            is_whole = record.encryption is not None or os.fstat(fd).st_size == record.size
            return OpenObject(record, found.detach() if is_whole else None)
        return None

    def walk(self, span: Span) -> Generator[str, None, None]:
        pieces, _ = hidden_path(span.prefix)
        if top := self._root.find_private(OBJECTS, *pieces):
            with closing(walk(self, top, "".join(map(hidden_text, pieces)), span)) as runs:
                for _, base, texts in runs:
                    yield from (base + text for text in texts if base + text >= span.floor)

    def names(self, folder: Folder, base: str) -> Names:
        def scan() -> Names:
            names = [name for name in folder.names() if name[0] in (PIECE, REST)]
            pieces = [hidden_text(name) for name in names if name[0] == PIECE]
            return Names.of([hidden_text(name) for name in names], pieces)

        return read_names(self._disk, folder, scan)

    def enter(self, folder: Folder, base: str, text: str) -> Folder | None:
        return folder.child(hidden_name(PIECE, text))

    def at_hand(self, folder: Folder, *, any_order: bool) -> list[str]:
        return []

    # The caller of all below holds the key's lock. A file that is added becomes durable, and part
    # of the key, with the next `write` that names it.

    def adopt(self, staged: Staged, record: Record) -> Entry:
        """Move a staged file into the key's folder, and return the history entry for it."""
        if not staged.size:
            return Entry(record)
        name = f"{random_name()}.{'data' if record.encryption is None else 'encrypted'}"
        with self._make(record.key) as folder:
            try:
                staged.move(folder, name)
            except FileNotFoundError:
                raise NoSuchBucket(self._root.bucket) from None
            self._disk.sync(folder.fd)
        return Entry(record, name)

    def keep(self, plain: OpenObject, source: Folder, source_name: str) -> Entry:
        """Give a plain file a second name here. Its bytes are copied only if that cannot be.

        A file with other names is copied too, since an edit through one would change the version.
        """
        record, name = plain.record, f"{random_name()}.data"
        if not record.size:
            return Entry(record)
        if plain.stat and plain.stat.st_nlink == 1:
            with self._make(record.key) as folder:
                try:
                    fs.link(source.fd, source_name, folder.fd, name)
                except OSError as error:
                    if error.errno not in {errno.EXDEV, errno.ENOENT, *NO_LINK}:
                        raise
                # What was linked may be a symlink, or a file that has just taken the name.
                if (linked := folder.stat(name)) and os.path.samestat(linked, plain.stat):
                    self._disk.sync(plain.fileno())  # Another program may have left it unsynced.
                    self._disk.sync(folder.fd)
                    return Entry(record, name)
        with self._root.stage() as staged:
            staged.append_from(plain.fileno(), 0, record.size)
            staged.sync()
            return self.adopt(staged, record)

    def write(self, key: str, old: History, items: Sequence[Item], has_current: bool) -> History:
        """Durably replace the history `old`, then remove the files that it no longer names."""
        if (folder := self._make(key) if items else self.find(key)) is None:
            return EMPTY
        with folder:
            self._require_same_bucket()
            files = HistoryFiles(self._root, folder)
            files.set_aside(old)
            new = EMPTY
            if not items:
                folder.unlink(HISTORY)
                self._disk.sync(folder.fd)
            else:
                try:
                    new = files.replace(items, has_current)
                except OSError as error:
                    is_full = error.errno in fs.NO_SPACE and not old.lost
                    if not (is_full and files.strike(old, items, has_current)):
                        raise
                    marked = (HISTORY, *old.unfolded)
                    new = History(tuple(items), has_current, unfolded=old.unfolded, marked=marked)
            with suppress(OSError):  # The change is made. `collect` gets what is left over.
                # Listing the folder of a long history would cost more than the change.
                for name in _dropped(old, items, new) if new.pages() else files.unnamed(new):
                    folder.unlink(name)
        if not items:
            with suppress(OSError):
                self._prune(key)
        return new

    def sync(self, key: str, history: History) -> None:
        """Make durable the history that an interrupted change may have left unsynced."""
        if self.exists() and (folder := self.find(key)):
            with folder:
                HistoryFiles(self._root, folder).sync(history)

    def collect(self, key: str) -> None:
        """Remove the files that the history does not name, and folders that are left empty."""
        history = self.read(key, whole=True)
        if history.lost or (folder := self.find(key)) is None:
            return
        with folder:
            files = HistoryFiles(self._root, folder)
            if unnamed := files.unnamed(history):
                self._require_same_bucket()
                # An interrupted change may have left a durable history that still names them.
                files.sync(history)
            for name in unnamed:
                folder.unlink(name)
        if not history.items:
            self._prune(key)

    def _require_same_bucket(self) -> None:
        """Raise NoSuchBucket if another bucket's folder has been renamed into this one's place.

        A key's folder is found by path each time, so one that was just opened may be the other's.
        """
        if self._identity and read_settings(self._root).identity != self._identity:
            raise NoSuchBucket(self._root.bucket)

    def _prune(self, key: str) -> None:
        pieces, rest = hidden_path(key)
        path = [*pieces, rest]
        while path:
            name = path.pop()
            if (parent := self._root.find_private(OBJECTS, *path)) is None:
                return
            with parent:
                if not self._disk.remove_folder(parent, name):
                    return

    @again_if_gone  # Another key's deletion may prune a parent.
    def _make(self, key: str) -> Folder:
        pieces, rest = hidden_path(key)
        return self._root.make_private(OBJECTS, *pieces, rest)


def _dropped(old: History, items: Sequence[Item], new: History) -> set[str]:
    """The files of the versions that are not among `items`, and of the pages that were replaced."""
    before = {*old.unfolded, *(page.name for page in old.pages())}
    before.update(entry.file for entry in old.entries() if entry.file)
    kept = {item.file for item in items if isinstance(item, Entry)}
    return before.difference(kept, new.unfolded, (page.name for page in new.pages()))
