"""Changing the plain tree: putting an object at its plain path, updating it and removing it.

A staged file is one that was written in a private folder. It is first sealed, which gives it its
mtime and its record, and then published, which gives it the key's name. A record that cannot be
attached to its file goes to a separate side file.

Whoever publishes, rewrites or unpublishes an object holds the key's lock.
"""

import errno
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from stat import S_ISGID, S_ISLNK
from typing import NamedTuple

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.base.errors import NoSuchBucket
from plainbucket_storage.base.names import plain_path
from plainbucket_storage.base.report import report
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.staging import Staged
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import BAD_NAME, Folder
from plainbucket_storage.filesystem.vanished import GONE, again_if_gone
from plainbucket_storage.records.open_object import OpenObject
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees import inner_mounts, plain_paths, write_notes
from plainbucket_storage.trees.plain import PlainTree

_ATTEMPTS = 100
_IN_THE_WAY = {errno.EEXIST, errno.EISDIR, errno.ENOTDIR, errno.ELOOP} | BAD_NAME
_NO_SUCH_GROUP = {errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.ENOSYS}


class Sealed(NamedTuple):
    """A staged file whose bytes are final, and its record."""

    staged: Staged
    record: Record
    #: The stored record, if it has to go to a side file.
    side_line: bytes | None = None
    #: Whether it is a file for a plain path, with its record in its attribute.
    is_attached: bool = False


class Superseded(Exception):
    """Raised when another program has just made the key's file.

    The write has to look at the key again.
    """


class Flush:
    """The folders that must be synced before some writes are acknowledged. Each is synced once."""

    def __init__(self) -> None:
        self._changed: dict[tuple[str, tuple[str, ...]], RootFolder] = {}

    def add(self, root: RootFolder, key: str) -> None:
        if root.disk.options.fsync:
            self._changed[root.path, tuple(key.split("/")[:-1])] = root

    def run(self) -> None:
        while self._changed:
            (_, parents), root = self._changed.popitem()
            with suppress(NoSuchBucket):
                sync_path(root, parents)


@again_if_gone
def sync_path(root: RootFolder, parents: Sequence[str]) -> None:
    """Sync a folder and those above it. If it has been pruned, its parent holds the change."""
    folder = root.open()
    for name in parents:
        with folder:
            root.disk.sync_ancestor(folder)
            child = folder.child(name)
        if child is None:
            return
        folder = child
    with folder:
        root.disk.sync(folder.fd)


def is_placeable(record: Record) -> bool:
    """Whether this object belongs at its plain path, as long as nothing else is there."""
    if record.delete_marker or record.encryption is not None:
        return False
    path = plain_path(record.key)
    return path is not None and (bool(path[1]) or record.size == 0)


def seal(tree: PlainTree, staged: Staged, record: Record) -> Sealed:
    """Set a staged file's mtime and attach its record, ready to publish. The caller syncs it."""
    if not is_placeable(record) or record.key.endswith("/"):
        return Sealed(staged, record)
    # Any later write must give another mtime. It does if ours has finer digits than the kernel's
    # clock; where the filesystem drops those digits, step back into the tick before.
    stamp = true_time_ns() | 1
    fs.set_mtime(staged.fd, stamp)
    stat = os.fstat(staged.fd)
    if stat.st_mtime_ns != stamp:
        fs.set_mtime(staged.fd, min(stat.st_mtime_ns, stamp) - 1)
        stat = os.fstat(staged.fd)
    if tree.records.attach(staged.fd, stat, record):
        return Sealed(staged, record, is_attached=True)
    if fs.get_record(staged.fd) is not None:
        fs.remove_record(staged.fd)
    return Sealed(staged, record, tree.records.side_line(staged.fd, stat, record))


def publish(tree: PlainTree, sealed: Sealed, old: OpenObject | None, parent: Folder | None) -> bool:
    """Put the object at its plain path. False if something that is not this key is in the way.

    `parent` is the key's folder if the caller already has it open. This function closes it.
    """
    *parents, leaf = sealed.record.key.split("/")
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            with parent or plain_paths.make_parents(tree, parents) as folder:
                parent = None
                if leaf:
                    _publish_from_anywhere(tree, folder, leaf, sealed, old)
                    write_notes.note(tree.root, sealed.record.key, sealed.record.etag)
                else:
                    # A side file must never be durable before the folder that it describes.
                    sync_path(tree.root, parents[:-1])
                    stat = os.fstat(folder.fd)
                    tree.records.rewrite(folder.fd, stat, sealed.record, shared=False)
            return True
        except OSError as error:
            if error.errno in GONE:
                # Another key's deletion pruned a parent, unless the bucket itself has gone.
                if not os.fstat(sealed.staged.fd).st_nlink:
                    raise NoSuchBucket(tree.root.bucket) from None
                if attempt == _ATTEMPTS:
                    raise
            elif old is not None or error.errno not in _IN_THE_WAY:
                raise
            elif error.errno in BAD_NAME or plain_paths.obstacle(tree, sealed.record.key):
                break
    return False


def unpublish(tree: PlainTree, old: OpenObject) -> None:
    """Remove an object from its plain path. A `dir/` object loses its record, not its folder."""
    key = old.record.key
    *parents, leaf = key.split("/")
    if not leaf:
        tree.records.remove(old.fileno(), key)
        return
    if folder := tree.descend(parents):
        with folder:
            folder.unlink(leaf)
    write_notes.note(tree.root, key, None)
    _drop_side_file(tree, key)


def rewrite(tree: PlainTree, current: OpenObject, record: Record) -> None:
    """Replace the record of an object in the plain tree, leaving its bytes alone."""
    assert current.stat is not None
    *parents, leaf = record.key.split("/")
    shared = bool(leaf) and current.stat.st_nlink > 1
    if leaf and not shared and (folder := tree.descend(parents)):
        with folder:
            entry = folder.stat(leaf)
            shared = entry is not None and S_ISLNK(entry.st_mode)
    tree.records.rewrite(current.fileno(), current.stat, record, shared=shared)


def inherited_group(staged: Staged, folder: Folder) -> int | None:
    """The group that a file would get if it were made in this folder. None if it has that one."""
    stat = os.fstat(folder.fd)
    if stat.st_mode & S_ISGID or sys.platform == "darwin":
        return stat.st_gid
    return os.getegid() if os.fstat(staged.folder.fd).st_mode & S_ISGID else None


def give_group(staged: Staged, group: int | None) -> None:
    if group is not None and os.fstat(staged.fd).st_gid != group:
        try:
            fs.set_group(staged.fd, group)
        except OSError as error:
            # Not a member of the group, or the mount has one group for all its files.
            if error.errno not in _NO_SUCH_GROUP:
                raise


def _publish_from_anywhere(
    tree: PlainTree, folder: Folder, leaf: str, sealed: Sealed, old: OpenObject | None
) -> None:
    try:
        _publish_file(tree, folder, leaf, sealed, old)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # Stage a copy beside the target, so that the last step is still a rename.
        with inner_mounts.stage_beside(tree.root, folder, sealed.record.key) as nearby:
            nearby.append_from(sealed.staged.fd, 0, sealed.staged.size)
            resealed = seal(tree, nearby, sealed.record)
            nearby.sync()
            _publish_file(tree, folder, leaf, resealed, old)


def _publish_file(
    tree: PlainTree, folder: Folder, leaf: str, sealed: Sealed, old: OpenObject | None
) -> None:
    staged, record, side_line, _ = sealed
    give_group(staged, inherited_group(staged, folder))
    if side_line is None:
        _name(tree, folder, leaf, sealed, old)
        _drop_side_file(tree, record.key)
        return
    before = [tree.records.side_line(None, old.stat, old.record)] if old and old.stat else []
    try:
        tree.records.write_side_file(record.key, side_line, *before)
        _name(tree, folder, leaf, sealed, old)
    except (OSError, Superseded):
        # The new line would otherwise speak for whatever another program next saves here.
        with suppress(OSError):
            if before:
                tree.records.write_side_file(record.key, *before)
            else:
                tree.records.remove_side_file(record.key)
        raise


def _name(
    tree: PlainTree, folder: Folder, leaf: str, sealed: Sealed, old: OpenObject | None
) -> None:
    """Give the staged file the key's name. It replaces nothing but `old`."""
    if old is not None:
        sealed.staged.move(folder, leaf)
        return
    try:
        sealed.staged.add(folder, leaf)
    except FileExistsError:
        if appeared := tree.open(sealed.record.key):
            appeared.close()
            raise Superseded from None
        if not plain_paths.remove_if_bare(tree, folder, f"{sealed.record.key}/"):
            raise
        sealed.staged.add(folder, leaf)


def _drop_side_file(tree: PlainTree, key: str) -> None:
    if tree.records.has_side_file(key):
        # Until the folder is durable, a crash could bring back the file that this describes.
        sync_path(tree.root, key.split("/")[:-1])
        try:
            tree.records.remove_side_file(key)
        except OSError as error:
            report(f"cannot remove the old record of {tree.root.bucket}/{key!r}: {error.strerror}")
