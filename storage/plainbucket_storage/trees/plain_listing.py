"""Listing the plain tree: each key with its record, in as few system calls as will do.

Opening a file always gives its record. The two readers here find the same record without opening
it in the common cases, and open it whenever anything is unusual.
"""

import heapq
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import closing, suppress
from functools import partial
from operator import itemgetter
from stat import S_ISREG
from typing import TypeVar

from plainbucket_storage.base.clock import true_time_ns
from plainbucket_storage.base.names import fits_key, fitting_keys, plain_path
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.records.etag import is_minted
from plainbucket_storage.records.placement import NO_RECORD
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees.plain import PlainTree
from plainbucket_storage.trees.walker import Span, walk

T = TypeVar("T")

#: Where Linux gives a path to each open descriptor.
_DESCRIPTORS = "/proc/self/fd"
#: A key and its record, or None if its file went while the walk was under way.
Listed = tuple[str, Record | None]


def list_plain(tree: PlainTree, span: Span) -> Generator[Listed, None, None]:
    """Yield each key in the span that has a plain file, or is a folder with a record."""
    start = span.prefix[: span.prefix.rfind("/") + 1]
    try:
        if (path := plain_path(start)) is None or (top := tree.descend(path[0])) is None:
            return
    except PermissionError:
        if not start:
            raise
        return
    reader = _RemoteReader(tree) if tree.root.disk.remote else _LocalReader(tree)
    with closing(walk(tree, top, start, span)) as runs:
        for folder, base, names in runs:
            if names == [""]:
                if base and fits_key(base) and (record := tree.marker(folder, base)):
                    yield base, record
            else:
                yield from reader.read(folder, base, fitting_keys(base, names))


class _LocalReader:
    """Reads one walk's records locally: an upload's in one call, and an outside file's in two.

    The two need their calls in opposite orders, so each run is first taken to be like the last.
    """

    def __init__(self, tree: PlainTree) -> None:
        self._tree = tree
        self._cache = tree.root.disk.records
        self._expects_outside = False

    def read(self, folder: Folder, base: str, names: list[str]) -> Iterable[Listed]:
        if self._expects_outside and (minted := self._mint_unrecorded(folder, base, names)):
            if len(minted) == len(names):
                return minted
            taken = {key[len(base) :] for key, _ in minted}
            others = self._read_recorded(folder, base, [n for n in names if n not in taken])
            return heapq.merge(minted, others, key=itemgetter(0))
        self._expects_outside = False
        return self._read_recorded(folder, base, names)

    def _read_recorded(self, folder: Folder, base: str, names: list[str]) -> Iterator[Listed]:
        cached, vouched = self._cache.get, self._tree.records.vouched
        for name, stat in folder.stat_each(names):
            key = base + name
            if not (stat and (stored := cached(stat)) and (record := vouched(key, stat, stored))):
                record = _opened(self._tree, folder, base, name, stat)
                self._expects_outside |= record is not None and is_minted(record.etag)
            yield key, record

    def _mint_unrecorded(self, folder: Folder, base: str, names: list[str]) -> list[Listed]:
        """Those of the files that certainly have no record of their own, with their minted ones.

        Both calls go by name, and a name could pass to another file between them. But a rename or
        a new attribute sets the file's ctime. So if that is from before the run, the first call
        saw this same file, and any side file of its would have been there to be found.
        """
        records, began, is_settled = self._tree.records, true_time_ns(), self._cache.is_settled
        path = f"{self._tree.root.path}/{base}"
        with suppress(OSError):
            if records.has_side_files():
                return []
            unrecorded = [name for name in names if not fs.has_record(path + name)]
            minted: list[Listed] = [
                (key := base + name, records.minted(key, stat))
                for name, stat in folder.stat_each(unrecorded)
                if stat and S_ISREG(stat.st_mode) and is_settled(stat, began)
            ]
            # Attributes can be asked for only by path, which must still lead to this folder.
            if os.path.samestat(os.stat(path), os.fstat(folder.fd)):
                return minted
        return []


class _RemoteReader:
    """Reads records from a network filesystem, where each call is a round trip: a run at once."""

    def __init__(self, tree: PlainTree) -> None:
        self._tree = tree

    def read(self, folder: Folder, base: str, names: list[str]) -> Iterator[Listed]:
        records = self._tree.records
        found: dict[str, Record] = {}
        unrecorded = {}
        for name, peeked in self._at_once(partial(self._peek, folder, base), names).items():
            if isinstance(seen := peeked.result(), Record):
                found[name] = seen
            elif seen:
                unrecorded[name] = seen
        # Asked afterwards, since a side file is written before its file appears.
        if unrecorded and not records.has_side_files():
            found |= {name: records.minted(base + name, stat) for name, stat in unrecorded.items()}
        others = [name for name in names if name not in found]
        opened = self._at_once(partial(_opened, self._tree, folder, base), others)
        for name in names:
            with suppress(PermissionError):  # Any other error waits for its name's turn.
                yield base + name, found.get(name) or opened[name].result()

    def _at_once(self, read: Callable[[str], T], names: list[str]) -> dict[str, Future[T]]:
        reads = {name: self._tree.root.disk.readers.submit(read, name) for name in names}
        wait(reads.values())  # Even if one fails, the folder must stay open for the others.
        return reads

    def _peek(self, folder: Folder, base: str, name: str) -> Record | os.stat_result | None:
        """The record in the file's attribute, or its status if it has none. None if in doubt.

        O_PATH looks the name up once and holds the file, but the file server opens nothing.
        """
        key, records = base + name, self._tree.records
        with suppress(OSError):
            if hasattr(os, "O_PATH") and (fd := folder.open(name, os.O_PATH)) is not None:
                try:
                    if S_ISREG((stat := os.fstat(fd)).st_mode):
                        attribute = records.attribute(key, f"{_DESCRIPTORS}/{fd}", stat)
                        # With a second name, it may be an old version that is being brought back.
                        if attribute is NO_RECORD and stat.st_nlink == 1:
                            return stat
                        return records.vouched(key, stat, attribute)
                finally:
                    os.close(fd)
        return None


def _opened(
    tree: PlainTree, folder: Folder, base: str, name: str, stat: os.stat_result | None = None
) -> Record | None:
    if (found := tree.open_file(folder, name, base + name, stat)) is None:
        return None
    found.close()
    return found.record
