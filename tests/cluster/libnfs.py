"""An NFS client: Debian's libnfs, whose own commands cannot edit or resize a file."""

import ctypes
import os
from contextlib import contextmanager
from ctypes import byref, c_char_p, c_uint64, c_void_p
from ctypes.util import find_library

from tests.cluster.daemons import run


class NfsClient:
    """It has the methods of `SmbClient`."""

    def __init__(self, export, user):
        self._url = f"nfs://127.0.0.1{export}/{{}}?version=4&uid={user}&gid={user}"
        self._library = ctypes.CDLL(find_library("nfs"))
        self._library.nfs_init_context.restype = c_void_p
        self._library.nfs_get_error.restype = c_char_p
        self._context = c_void_p(self._library.nfs_init_context())
        self._call("set_version", 4)
        self._library.nfs_set_uid(self._context, user)
        self._library.nfs_set_gid(self._context, user)
        self._call("mount", "127.0.0.1", export)

    def close(self):
        self._library.nfs_destroy_context(self._context)

    def names(self, folder=""):
        listing = run("nfs-ls", self._url.format(folder))
        return sorted(line.split(maxsplit=5)[5] for line in listing.splitlines())

    def read(self, path):
        pieces, buffer = [], ctypes.create_string_buffer(1 << 19)
        with self._opened("open", path, os.O_RDONLY) as file:
            while size := self._call("read", file, c_uint64(len(buffer)), buffer):
                pieces.append(buffer.raw[:size])
        return b"".join(pieces)

    def create(self, path, content):
        with self._opened("creat", path, 0o664):
            pass  # Over NFSv4, libnfs opens the new file for reading only.
        self.edit(path, 0, content)

    def edit(self, path, offset, content):
        with self._opened("open", path, os.O_WRONLY) as file:
            self._call("pwrite", file, c_uint64(offset), c_uint64(len(content)), content)

    def resize(self, path, size):
        self._call("truncate", f"/{path}", c_uint64(size))

    def rename(self, path, new_path):
        self._call("rename", f"/{path}", f"/{new_path}")

    def remove(self, path):
        self._call("unlink", f"/{path}")

    @contextmanager
    def _opened(self, how, path, mode):
        file = c_void_p()
        self._call(how, f"/{path}", mode, byref(file))
        try:
            yield file
        finally:
            self._call("close", file)

    def _call(self, name, *arguments):
        arguments = (each.encode() if isinstance(each, str) else each for each in arguments)
        result = getattr(self._library, f"nfs_{name}")(self._context, *arguments)
        if result < 0:
            raise OSError(-result, self._library.nfs_get_error(self._context).decode())
        return result
