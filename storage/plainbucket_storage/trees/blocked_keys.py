"""Notes of the keys that are kept in the hidden tree because their plain path is blocked.

For example, the file `a` blocks the key `a/b`, and also `A` where the filesystem ignores case. When
`a` is deleted, the notes say which keys may now move to the plain tree.

They spare a deletion from searching the hidden tree. A note is only a hint, so it is never synced:
if one is lost, the key stays hidden until it is next written or the bucket is tidied.
"""

import hashlib
import os
from contextlib import suppress

from plainbucket_storage.base.names import fold
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import read_all

WAITING = "waiting"


def note(root: RootFolder, key: str, path: str) -> None:
    """Note that the file or folder at `path` keeps this key from its plain path."""
    with (
        suppress(OSError),
        root.make_private(WAITING) as notes,
        root.disk.make_folder(notes, _digest(fold(path)), 0o700) as folder,
    ):
        fd = fs.create(folder.fd, _digest(key))
        try:
            fs.write(fd, key.encode(), 0)
        finally:
            os.close(fd)


def take(root: RootFolder, path: str) -> list[str]:
    """Return the keys that this path was blocking, and remove their notes."""
    if not root.has_private(WAITING) or (notes := root.find_private(WAITING)) is None:
        return []
    keys, name = [], _digest(fold(path))
    with notes:
        if (folder := notes.child(name)) is None:
            return []
        with folder:
            for entry in folder.names():
                if (fd := folder.open(entry)) is not None:
                    try:
                        keys.append(read_all(fd).decode(errors="ignore"))
                    finally:
                        os.close(fd)
                    folder.unlink(entry)
        root.disk.remove_folder(notes, name)
    return sorted(filter(None, keys))


def forget_all(root: RootFolder) -> None:
    if root.has_private(WAITING) and (private := root.find_private()):
        with private, root.disk.changing_folder(WAITING):
            private.remove_tree(WAITING)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
