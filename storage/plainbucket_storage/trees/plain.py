"""Reading the plain tree: the files and folders that a person sees in a bucket."""

import os
import unicodedata
from collections.abc import Collection, Sequence
from functools import partial
from itertools import islice
from stat import S_ISDIR, S_ISLNK, S_ISREG

from plainbucket_storage.base.names import fits_key, is_private, plain_path
from plainbucket_storage.base.report import report
from plainbucket_storage.caches.sorted_names import Names
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.filesystem.vanished import again_if_gone, unless_gone
from plainbucket_storage.records.open_object import OpenObject
from plainbucket_storage.records.placement import NO_RECORD, Records
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees import symlinks
from plainbucket_storage.trees.walker import read_names

_SAMPLE = 8
#: How often a file is looked at again because it changed while its record was read.
_PATIENCE = 5

#: Open folders that lookups share, keyed by the bucket and the names that lead to the folder.
OpenFolders = dict[tuple[str, tuple[str, ...]], Folder]


class PlainTree:
    """Opens the objects that are ordinary files and folders in one bucket.

    `names`, `enter` and `at_hand` implement `walker.Tree`. Throughout, `base` is a folder's path in
    the bucket, and `text` is an entry's name, with a slash after it if it is a folder.
    """

    def __init__(self, root: RootFolder, records: Records) -> None:
        self.root = root
        self.records = records
        self._disk = root.disk
        self._follow = root.disk.options.follow_symlinks
        self._large = root.disk.large_folders

    @again_if_gone
    def open(self, key: str, folders: OpenFolders | None = None) -> OpenObject | None:
        """Open the object at a key's plain path, or return None if there is none.

        The key's folder is taken from `folders`, or left open in it for the caller to close.
        """
        if (path := plain_path(key)) is None:
            return None
        parents, leaf = path
        place = self.root.bucket, parents
        if folders:
            top = self.root.bucket, ()
            folder = folders.get(place) or self.descend(parents, folders.pop(top, None))
        else:
            folder = self.descend(parents)
        if folder is None:
            return None
        try:
            return self._open_leaf(folder, leaf, key) if leaf else self._open_marker(folder, key)
        finally:
            if folders is None:
                folder.close()
            else:
                folders[place] = folder

    def descend(self, parents: Sequence[str], top: Folder | None = None) -> Folder | None:
        """Open the folder that these names lead to, or return None if there is none.

        `top` is the bucket's folder, if the caller has it open. This takes it over.
        """
        folder, base = top or self.root.open(), ""
        for name in parents:
            with folder:
                if not self.spells(folder, base, f"{name}/"):
                    return None
                child = self._child(folder, base, name)
            if child is None:
                return None
            folder, base = child, f"{base}{name}/"
        return folder

    def spells(self, folder: Folder, base: str, text: str) -> bool:
        """Check a name's spelling, for filesystems that ignore case or Unicode form.

        The result is False if this name would open an entry that is spelled another way.

        Only a folder that also answers to another spelling has to be read to find out. A rename
        changes the entry's ctime, so the answer holds for as long as the entry stays as it is.
        """
        name = text.rstrip("/")
        if not answers_to_alias(folder, name):
            return True
        if (entry := folder.stat(name)) is None:
            return False
        spellings, path = self._disk.spellings, f"{self.root.bucket}/{base}{text}"
        if spellings.get(entry) == path:
            return True
        settled = spellings.is_settled(entry)
        if self._disk.names.is_settled(os.fstat(folder.fd)):
            is_spelled = self.names(folder, base).has(text)
        else:
            is_spelled = name in folder.names()  # Not worth sorting: it could not be kept.
        if is_spelled and settled:
            spellings.put(entry, path)
        return is_spelled

    def marker(self, folder: Folder, key: str) -> Record | None:
        """The record that makes a folder the object `dir/`, or None if it is only a folder."""
        with unless_gone():
            stat = os.fstat(folder.fd)
            attribute = self.records.attribute(key, folder.fd, stat)
            return self.records.describe(key, folder.fd, stat, attribute)
        return None

    def names(self, folder: Folder, base: str) -> Names:
        scan, look = partial(self._scan, folder, base), partial(self._look, folder, base)
        return read_names(self._disk, folder, partial(self._large.names, folder, scan, look))

    def enter(self, folder: Folder, base: str, text: str) -> Folder | None:
        try:
            return self._child(folder, base, text[:-1]) if fits_key(base + text) else None
        except PermissionError:
            report(f"skipping {self.root.bucket}/{base + text!r}: the server may not read it")
            return None

    def at_hand(self, folder: Folder, *, any_order: bool) -> list[str]:
        """The folder itself, which may be an object, and a few files if any order will do."""
        if not any_order:
            return [""]
        with unless_gone(), os.scandir(folder.fd) as entries:
            files = (e.name for e in islice(entries, _SAMPLE) if e.is_file(follow_symlinks=False))
            return [*(name for name in files if name.isascii() and not is_private(name)), ""]
        return []

    def _child(self, folder: Folder, base: str, name: str) -> Folder | None:
        child = folder.child(name)
        if child is None and self._follow:
            return symlinks.open_folder(self.root, base, name)
        return child

    def _scan(self, folder: Folder, base: str) -> Names:
        files: list[str] = []
        folders: list[str] = []
        has_links = False
        with os.scandir(folder.fd) as entries:
            for entry in entries:
                name = entry.name
                if is_private(name) or not (name.isascii() or self._is_utf8(base, name)):
                    continue
                if entry.is_file(follow_symlinks=False):
                    files.append(name)
                elif entry.is_dir(follow_symlinks=False):
                    folders.append(f"{name}/")
                elif self._follow and entry.is_symlink():
                    has_links = True
                    path = f"{self.root.path}/{base}{name}"
                    if os.path.isdir(path):
                        folders.append(f"{name}/")
                    else:
                        files.append(name)
        files += folders
        return Names.of(files, folders, cacheable=not has_links)

    def _look(self, folder: Folder, base: str, names: Collection[str]) -> Names | None:
        """`_scan` of some entries. None if one answers to a spelling that may not be its own."""
        texts = []
        for name in names:
            if is_private(name) or not self._is_utf8(base, name):
                continue
            if (stat := folder.stat(name)) is None:
                continue
            if answers_to_alias(folder, name):
                return None
            if S_ISREG(stat.st_mode) or S_ISDIR(stat.st_mode):
                texts.append(f"{name}/" if S_ISDIR(stat.st_mode) else name)
        return Names.of(texts, [text for text in texts if text.endswith("/")])

    def _is_utf8(self, base: str, name: str) -> bool:
        try:
            name.encode()
        except UnicodeEncodeError:
            report(f"skipping {os.fsencode(base + name)!r} in {self.root.bucket}: not UTF-8")
            return False
        return True

    def _open_leaf(self, folder: Folder, leaf: str, key: str) -> OpenObject | None:
        if found := self.open_file(folder, leaf, key):
            try:
                if self.spells(folder, key[: -len(leaf)], leaf):
                    return found
            except BaseException:
                found.close()
                raise
            found.close()
        return None

    def _open_marker(self, folder: Folder, key: str) -> OpenObject | None:
        if (record := self.marker(folder, key)) is None:
            return None
        stat = os.fstat(folder.fd)
        return OpenObject(record, os.dup(folder.fd), stat)

    @again_if_gone
    def open_file(
        self, folder: Folder, name: str, key: str, seen: os.stat_result | None = None
    ) -> OpenObject | None:
        """Open one entry of a folder, or return None. `seen` is its status of a moment ago."""
        patience = _PATIENCE
        # Look before opening: merely to open a FIFO or a device can disturb another program.
        while seen := seen or folder.stat(name):
            try:
                if S_ISREG(seen.st_mode):
                    fd = folder.open(name)
                elif self._follow and S_ISLNK(seen.st_mode):
                    fd = symlinks.open_file(self.root, key)
                else:
                    return None
            except (PermissionError, BlockingIOError) as error:
                # Not ours to read, or leased to a file server's client. It is an object even so.
                return self._unreadable(key, seen, error) if S_ISREG(seen.st_mode) else None
            if fd is None:
                # A network filesystem may fail to open a name that is just being replaced.
                before, seen = seen, folder.stat(name)
                if seen is None or seen.st_ino == before.st_ino:
                    return None
                continue
            try:
                if found := self._describe(fd, folder, name, key, patient=patience > 0):
                    return found
            except BaseException:
                os.close(fd)
                raise
            os.close(fd)
            seen, patience = None, patience - 1
        return None

    def _describe(
        self, fd: int, folder: Folder, name: str, key: str, *, patient: bool
    ) -> OpenObject | None:
        """None if the name has passed to another file meanwhile, or the record has changed.

        If `patient`, any change to the file counts as that. Another program may never stop.
        """
        stat = os.fstat(fd)
        if not S_ISREG(stat.st_mode):
            return None
        attribute = self.records.attribute(key, fd, stat)
        if record := self.records.vouched(key, stat, attribute):
            return OpenObject(record, fd, stat)
        record = self.records.describe(key, fd, stat, attribute)
        assert record is not None
        # A side file follows the name, so it speaks for this file only while the name does.
        now = folder.stat(name)
        if now is None or (now.st_ino != stat.st_ino and not S_ISLNK(now.st_mode)):
            return None
        # Meanwhile an update may have moved the record from the side file to the attribute, or the
        # file may have become an old version and then current again, with a new mtime.
        if now.st_ctime_ns != stat.st_ctime_ns and (
            (patient and now.st_ino == stat.st_ino)
            or self.records.attribute(key, fd, os.fstat(fd)) != attribute
        ):
            return None
        return OpenObject(record, fd, stat)

    def _unreadable(self, key: str, stat: os.stat_result, error: OSError) -> OpenObject:
        record = self.records.describe(key, None, stat, NO_RECORD)
        assert record is not None
        return OpenObject(record, None, stat, error.errno)


def answers_to_alias(folder: Folder, name: str) -> bool:
    """Whether the folder finds something under this name in another case or Unicode form."""
    if name.isascii():
        other = name.swapcase()
        return other != name and folder.has(other)
    aliases = {name.swapcase(), name.casefold(), name.encode().swapcase().decode()}
    aliases |= {unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)}
    return any(map(folder.has, aliases - {name}))
