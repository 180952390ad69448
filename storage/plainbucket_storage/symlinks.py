"""Following symlinks, where the operator asked for it: anywhere but into private state."""

import os
from pathlib import PurePath
from stat import S_ISREG

from plainbucket_storage.area import Area
from plainbucket_storage.errors import ReadOnly
from plainbucket_storage.folder import Folder
from plainbucket_storage.names import is_private


def resolve(area: Area, relative: str = "") -> str | None:
    """Where a path in the bucket really leads, or None if that is private."""
    real = os.path.realpath(os.path.join(area.path, relative))
    # The data folder itself may lie below a folder of the reserved name.
    beyond = PurePath(real).relative_to(os.path.commonpath([real, area.disk.root]))
    return None if any(map(is_private, beyond.parts)) else real


def open_folder(area: Area, base: str, name: str) -> Folder | None:
    if (real := resolve(area, base + name)) is None:
        return None
    # A link to a folder that the path has already passed would repeat without end.
    passed = (base[: at + 1] for at, character in enumerate(base) if character == "/")
    if any(real == resolve(area, path) for path in ("", *passed)):
        return None
    return Folder.at(real)


def open_file(area: Area, key: str) -> int | None:
    if (real := resolve(area, key)) is None:
        return None
    parent, name = os.path.split(real)
    if (folder := Folder.at(parent)) is None:
        return None
    with folder:
        stat = folder.stat(name)
        return folder.open(name) if stat and S_ISREG(stat.st_mode) else None


def refuse_write_through(area: Area, key: str) -> None:
    path = area.path
    for name in key.split("/")[:-1]:
        path += f"/{name}"
        if os.path.islink(path) and os.path.isdir(path):
            raise ReadOnly("the key lies behind a symlink, which is followed for reading only")
