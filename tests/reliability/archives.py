"""A data folder as a tar archive, with its xattrs and its mtimes to the nanosecond.

GNU tar reads the same archive with `tar --xattrs -xf`.
"""

import os
import tarfile
from pathlib import Path

_XATTR = "SCHILY.xattr."


def pack(root, archive):
    with tarfile.open(archive, "w:gz", format=tarfile.PAX_FORMAT) as tar:
        for path in sorted(Path(root).rglob("*")):
            member = tar.gettarinfo(path, path.relative_to(root))
            member.uid = member.gid = 0
            member.uname = member.gname = ""
            seconds, fraction = divmod(path.stat().st_mtime_ns, 10**9)
            member.pax_headers = {
                "mtime": f"{seconds}.{fraction:09}",
                **{
                    _XATTR + name: os.fsdecode(os.getxattr(path, name))
                    for name in os.listxattr(path)
                },
            }
            if member.isfile():
                with path.open("rb") as file:
                    tar.addfile(member, file)
            else:
                tar.addfile(member)


def unpack(archive, root):
    root.mkdir()
    with tarfile.open(archive) as tar:
        for member in tar:
            path = root / member.name
            if member.isdir():
                path.mkdir(member.mode)
            else:
                path.write_bytes(tar.extractfile(member).read())
            for name, value in member.pax_headers.items():
                if name.startswith(_XATTR):
                    os.setxattr(path, name.removeprefix(_XATTR), os.fsencode(value))
        for member in tar:
            mtime_ns = int(member.pax_headers["mtime"].replace(".", ""))
            os.utime(root / member.name, ns=(mtime_ns, mtime_ns))
    return root
