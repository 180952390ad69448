"""Staging files for a folder that is on another filesystem than the rest of its bucket.

No rename can reach such a folder from the bucket's staging folder, so it has a `.plainbucket` of
its own for as long as a file is on its way in. A pointer, which is a file in the bucket's staging
folder that holds the key, lets crash recovery find what is left there.
"""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager

from plainbucket_storage.base.names import PRIVATE, plain_path
from plainbucket_storage.disk import staging
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.staging import STAGING, Staged
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder

POINTER = ".pointer"


@contextmanager
def stage_beside(root: RootFolder, folder: Folder, key: str) -> Iterator[Staged]:
    """An empty staged file on the filesystem of `folder`, which is the key's parent."""
    with Staged.create(root.disk, root.staging(), POINTER) as pointer:
        pointer.write(key.encode())
        root.disk.sync(pointer.fd)
        root.disk.sync(pointer.folder.fd)
        try:
            with root.disk.make_folder(folder, PRIVATE, 0o700) as private:
                staged = Staged.create(root.disk, root.disk.make_folder(private, STAGING, 0o700))
            with staged:
                yield staged
        finally:
            try:
                _clear(root, folder)
            except OSError:
                pointer.name = None  # Left for the sweep.


def follow(root: RootFolder, pointer: int) -> bool:
    """Clear up the folder that a dead process's pointer names. False if anything is left."""
    path = plain_path(os.pread(pointer, 2048, 0).decode(errors="ignore"))
    # With no parents it would be the bucket's own private folder.
    if not path or not path[0] or (folder := root.open().descend(path[0])) is None:
        return True
    with folder:
        return _clear(root, folder)


def _clear(root: RootFolder, folder: Folder) -> bool:
    if (private := folder.child(PRIVATE)) is None:
        return True
    with private:
        if nearby := private.child(STAGING):
            with nearby:
                for name, _ in staging.abandoned(root.disk, nearby):
                    nearby.remove_tree(name)
            if not _remove_unless_in_use(root, private, STAGING):
                return False
    _remove_unless_in_use(root, folder, PRIVATE)
    return True


def _remove_unless_in_use(root: RootFolder, folder: Folder, name: str) -> bool:
    try:
        with root.disk.changing_folder(name):
            fs.rmdir(folder.fd, name)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST, errno.ENOENT):
            raise
        return error.errno == errno.ENOENT
    return True
