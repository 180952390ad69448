"""Finding out what a filesystem offers, by trying it."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

from plainbucket_storage import fs
from plainbucket_storage.area import Area
from plainbucket_storage.errors import UnusableFolder
from plainbucket_storage.locks import Lock

_REMOTE = re.compile(r"nfs|cifs|smb|fuse|macfuse|ceph|9p|virtiofs|lustre|gpfs|beegfs|afp|webdav")
_HOLE = 1 << 20
_ODD_TIME = 1_700_000_001_123_456_789


class Abilities(NamedTuple):
    xattrs: bool
    holes: bool
    #: The step between two mtimes that the filesystem can tell apart.
    tick_ns: int


def is_remote(root: str) -> bool:
    """Whether the folder, or a mount inside it, is on a filesystem that may be slow to answer."""
    inside, holder = [], ""
    for point, kind in sorted(_mounts(), key=lambda mount: len(mount[0])):
        if point.startswith(f"{root}/"):
            inside.append(kind)
        elif f"{root}/".startswith(f"{point.rstrip('/')}/"):
            holder = kind
    return any(map(_REMOTE.match, [holder, *inside]))


def probe(area: Area) -> Abilities:
    with area.stage() as staged:
        assert staged.name
        if (fd := staged.folder.open(staged.name, os.O_RDWR)) is None or (lock := Lock.attempt(fd)):
            if fd is not None and lock:
                lock.release()
            raise UnusableFolder(
                f"file locks do not hold in {area.path}, so writes would be unsafe"
            )
        with suppress(OSError):
            fs.set_record(staged.fd, b"probe")
        fs.write(staged.fd, b"x", _HOLE)
        fs.set_mtime(staged.fd, _ODD_TIME)
        stat = os.fstat(staged.fd)
        lost = abs(_ODD_TIME - stat.st_mtime_ns)
        ticks = (*(10**digits for digits in range(10)), 2 * 10**9)
        return Abilities(
            xattrs=fs.get_record(staged.fd) == b"probe",
            holes=stat.st_blocks * 512 < _HOLE,
            tick_ns=next((tick for tick in ticks if lost < tick), ticks[-1]),
        )


def _mounts() -> list[tuple[str, str]]:
    """Each mount point with the type of its filesystem."""
    with suppress(OSError):
        if sys.platform == "darwin":
            table = subprocess.run(["/sbin/mount"], capture_output=True, text=True).stdout
            return re.findall(r" on (.+) \((\w+)", table)
        with open("/proc/self/mounts", errors="surrogateescape") as file:
            rows = [line.split() for line in file]
        return [(re.sub(r"\\([0-7]{3})", lambda m: chr(int(m[1], 8)), r[1]), r[2]) for r in rows]
    return []
