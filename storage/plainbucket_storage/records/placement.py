"""Where a plain file's record is kept, and what it means once other programs have been at work.

A plain file is an object stored at its key's own path. Its record is the file's one extended
attribute. Where that cannot be, it is a line of a *side file* in `.plainbucket/records`, which is
found by key. Around a rename a side file has two lines: the new file's and the old one's.
"""

import errno
import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from stat import S_ISDIR

from plainbucket_storage.base.errors import Damaged
from plainbucket_storage.base.report import report
from plainbucket_storage.caches.stat_cache import StatCache
from plainbucket_storage.disk.disk import ENTRY_OVERHEAD
from plainbucket_storage.disk.identity import Identity, name_in
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.filesystem import fs
from plainbucket_storage.records import packed
from plainbucket_storage.records.codec import Stored, decode_stored, encode_stored
from plainbucket_storage.records.etag import mint
from plainbucket_storage.records.record import NULL_VERSION, Record

SIDE_FILES = "records"

#: What a file with no attribute, and one with an unreadable record, are taken to have.
NO_RECORD = Stored(Record(""), "", -1, -1, -1)
_DAMAGED = Stored(Record("", damaged=True), "", -1, -1, -1)

_DOES_NOT_FIT = {errno.ENOSPC, errno.E2BIG, errno.ERANGE, errno.EINVAL, errno.EPERM, errno.EACCES}


class Records:
    """Reads and writes the records of one bucket's plain files."""

    def __init__(
        self, root: RootFolder, identity: Identity | Callable[[], Identity], *, versioned: bool
    ) -> None:
        """An identity that has to be inferred is asked for only when a record names another."""
        self._root = root
        self._disk = root.disk
        self._bucket = root.bucket
        self._versioned = versioned
        self._identity = identity
        labels = identity.labels if isinstance(identity, Identity) else (root.bucket,)
        self._labels = frozenset(labels)
        self._label, self._first_name = labels[0], name_in(labels[0])

    @cached_property
    def _full_identity(self) -> Identity:
        return self._identity if isinstance(self._identity, Identity) else self._identity()

    def attribute(self, key: str, file: int | str, stat: os.stat_result) -> Stored:
        """The record in the file's extended attribute, or NO_RECORD. It may be out of date."""
        cache: StatCache[Stored] = self._disk.records
        if stored := cache.get(stat):
            return stored
        settled = cache.is_settled(stat)
        line = fs.get_record(file)
        if (stored := self._decode_attribute(key, line)) is None:
            return NO_RECORD  # Not for the cache: under another of its names the file has a record.
        if settled:
            cache.put(stat, stored, len(line or b"") + ENTRY_OVERHEAD)
        return stored

    def vouched(self, key: str, stat: os.stat_result, attribute: Stored) -> Record | None:
        """The attribute's record, if it was written for this key and the file as it is now."""
        record = attribute.record
        if (
            attribute.mtime_ns == stat.st_mtime_ns
            and attribute.size == stat.st_size
            and record.key == key
            and attribute.bucket in self._labels
        ):
            return record
        return None

    def is_null_version(self, fd: int) -> bool:
        """Whether the file's attribute names no version id, as a packed or damaged one cannot."""
        value = fs.get_record(fd)
        if value is None or value.startswith(packed.MARK):
            return True
        return _decode(value).record.version_id == NULL_VERSION

    def stored(self, key: str, fd: int, stat: os.stat_result) -> Stored:
        """What was last recorded for this key, whether or not the file still fits it."""
        attribute = self.attribute(key, fd, stat)
        return attribute if self._speaks_for(key, attribute) else self._side_record(key, stat)

    def describe(
        self, key: str, fd: int | None, stat: os.stat_result, attribute: Stored
    ) -> Record | None:
        """The record of the file or folder at this key. None for a folder that is no object.

        If another program wrote or changed the file, its ETag is minted from the file's metadata.
        `fd` is None for a file that cannot be opened.
        """
        in_attribute = self._speaks_for(key, attribute)
        stored = attribute if in_attribute else self._side_record(key, stat)
        if stored is _DAMAGED:
            report(f"the record of {self._bucket}/{key!r} is damaged; serving the file without it")
        record = stored.record
        is_folder = S_ISDIR(stat.st_mode)
        is_unchanged = (stored.size, stored.mtime_ns) == (stat.st_size, stat.st_mtime_ns)
        if (record.owner or record.grants) and (
            self._is_namesakes(stored.bucket)
            or not (in_attribute or is_unchanged or _is_same_inode(stored, fd, stat))
        ):
            record = record._replace(owner=None, grants=None)
        if is_folder and stored is not _DAMAGED:
            return None if stored is NO_RECORD else record
        if is_unchanged:
            return record
        minted = self.minted(key, stat)
        return record._replace(
            key=key,
            size=minted.size,
            etag=minted.etag,
            modified=minted.modified,
            version_id=minted.version_id,
            checksum=None,
            parts=(),
            upload_id=None,
        )

    def minted(self, key: str, stat: os.stat_result) -> Record:
        """The record of a file that another program wrote, made from its metadata alone."""
        size = 0 if S_ISDIR(stat.st_mode) else stat.st_size
        etag = mint(stat.st_ino, size, stat.st_mtime_ns)
        # "null" would hide the null version that the key's history may hold.
        version_id = etag[:-2] if self._versioned else NULL_VERSION
        return Record(key, size, etag, self._disk.clock.at(stat.st_mtime), version_id)

    def attach(self, fd: int, stat: os.stat_result, record: Record) -> bool:
        """Put the record in the file's attribute. False means it has to go to a side file."""
        if not self._disk.options.xattrs:
            return False
        value = packed.pack(record, self._first_name, stat)
        try:
            fs.set_record(fd, value or encode_stored(record, self._label, stat))
        except OSError as error:
            if error.errno in _DOES_NOT_FIT or error.errno in fs.NO_XATTRS:
                return False
            raise
        return True

    def side_line(self, fd: int | None, stat: os.stat_result, record: Record) -> bytes:
        """The record as a line of a side file, which unlike an attribute may outlive its file."""
        gives_rights = record.owner or record.grants
        generation = fs.get_generation(fd) if gives_rights and fd is not None else None
        return encode_stored(record, self._label, stat, generation)

    def rewrite(self, fd: int, stat: os.stat_result, record: Record, *, shared: bool) -> None:
        """Durably change the record of a file that is already in place.

        `shared` means that the file has other hard links, so the new record goes to a side file
        rather than into the attribute that they all share.
        """
        if not shared and self.attach(fd, stat, record):
            self._disk.sync(fd)
            with suppress(OSError):  # The attribute hides it.
                self.remove_side_file(record.key)
        else:
            self.write_side_file(record.key, self.side_line(fd, stat, record))
            self._detach(fd, record.key)

    def remove(self, fd: int, key: str) -> None:
        # The attribute hides the side file, so it goes last.
        self.remove_side_file(key)
        self._detach(fd, key)

    def has_side_files(self) -> bool:
        """False if the bucket never had a side file. Their top folder is never removed."""
        return self._root.has_private(SIDE_FILES)

    def has_side_file(self, key: str) -> bool:
        if not self.has_side_files():
            return False
        folders, name = _side_path(key)
        return self._root.has_private(*folders, name)

    def write_side_file(self, key: str, *lines: bytes) -> None:
        self._root.write_private(*_side_path(key), b"".join(line + b"\n" for line in lines))

    def remove_side_file(self, key: str) -> None:
        self._root.remove_private(*_side_path(key))

    def _detach(self, fd: int, key: str) -> None:
        stored = self._decode_attribute(key, fs.get_record(fd))
        if stored and self._speaks_for(key, stored):
            fs.remove_record(fd)
        self._disk.sync(fd)  # Also if an earlier attempt got this far, and no further.

    def _decode_attribute(self, key: str, value: bytes | None) -> Stored | None:
        """None for a packed record of another key, which does not say whose it is."""
        if value is None:
            return NO_RECORD
        if not value.startswith(packed.MARK):
            return _decode(value)
        try:
            stored = packed.unpack_any(value, self._label, key)
        except Damaged:
            return _DAMAGED
        if packed.is_for(value, self._first_name, key):
            return stored
        labels, unnamed_until = self._full_identity
        names = {self._bucket, *map(name_in, labels)}
        is_own = any(packed.is_for(value, name, key) for name in names)
        return stored if is_own or stored.record.modified <= unnamed_until else None

    def _speaks_for(self, key: str, stored: Stored) -> bool:
        """Whether the record belongs to this bucket and key. A damaged one is taken to.

        False for a record that came along with a file that was moved, copied or linked here.
        """
        if stored.record.key != key:
            return stored is _DAMAGED
        label = stored.bucket
        return (
            label in self._labels
            or name_in(label) == self._bucket
            or label in self._full_identity.labels
        )

    def _is_namesakes(self, label: str) -> bool:
        """Whether a record that speaks here was written in another bucket of the same name.

        Its file may have been restored from a backup, so it keeps all but the rights that it gave.
        """
        return label not in self._labels and isinstance(self._identity, Identity)

    def _side_record(self, key: str, stat: os.stat_result) -> Stored:
        if not self.has_side_files():
            return NO_RECORD
        lines = self._root.read_private(*_side_path(key), _decode_lines) or []
        lines = [line for line in lines if self._speaks_for(key, line)]
        same = [
            one for one in lines if (one.size, one.mtime_ns) == (stat.st_size, stat.st_mtime_ns)
        ]
        # Under coarse timestamps both lines can fit; then the inode tells them apart.
        same.sort(key=lambda stored: stored.inode != stat.st_ino)
        return next(iter(same + lines), NO_RECORD)


def side_file_labels(root: RootFolder) -> set[str]:
    """The bucket labels in a sample of the side files: one of each of their folders."""
    labels = set()
    for group in _private_names(root, SIDE_FILES):
        for name in _private_names(root, SIDE_FILES, group)[:1]:
            lines = root.read_private((SIDE_FILES, group), name, _decode_lines) or []
            labels |= {line.bucket for line in lines if line is not _DAMAGED}
    return labels


def _private_names(root: RootFolder, *names: str) -> list[str]:
    if (folder := root.find_private(*names)) is None:
        return []
    with folder:
        return folder.names()


def _is_same_inode(stored: Stored, fd: int | None, stat: os.stat_result) -> bool:
    """Whether a file was changed in place, and not removed and made again.

    Inode numbers are used again at once, so without a generation a file counts as new. A folder
    cannot: its mtime changes with its entries, and it would lose its grants at the first of those.
    """
    if stored.inode != stat.st_ino or fd is None:
        return False
    if stored.generation is None:
        return S_ISDIR(stat.st_mode)
    return stored.generation == fs.get_generation(fd)


def _side_path(key: str) -> tuple[tuple[str, str], str]:
    digest = hashlib.sha256(key.encode()).hexdigest()
    return (SIDE_FILES, digest[:2]), digest


def _decode(line: bytes) -> Stored:
    try:
        return decode_stored(line)
    except Damaged:
        return _DAMAGED


def _decode_lines(content: bytes) -> list[Stored]:
    return [_decode(line) for line in content.removesuffix(b"\n").split(b"\n")]
