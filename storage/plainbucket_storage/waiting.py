"""Notes of which hidden keys wait for which plain path, such as `a/b` and `A` for the file `a`.

They spare a deletion from searching the hidden tree. A note is only a hint, so it is never synced:
if one is lost, the key stays hidden until it is next written or the bucket is tidied.
"""

import hashlib
import os
from contextlib import suppress

from plainbucket_storage import fs
from plainbucket_storage.area import Area
from plainbucket_storage.folder import read_all
from plainbucket_storage.names import fold

WAITING = "waiting"


def note(area: Area, key: str, path: str) -> None:
    with (
        suppress(OSError),
        area.make(WAITING) as notes,
        notes.make_child(_digest(fold(path)), 0o700) as folder,
    ):
        fd = fs.create(folder.fd, _digest(key))
        try:
            fs.write(fd, key.encode(), 0)
        finally:
            os.close(fd)


def take(area: Area, path: str) -> list[str]:
    """The keys that wait for this path. Their notes are removed."""
    if not area.has(WAITING) or (notes := area.find(WAITING)) is None:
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
        notes.remove_if_empty(name)
    return sorted(filter(None, keys))


def forget_all(area: Area) -> None:
    if area.has(WAITING) and (private := area.find()):
        with private:
            private.remove_tree(WAITING)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
