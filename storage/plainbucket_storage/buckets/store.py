"""The data folder: opening it, and the buckets in it."""

import dataclasses
import errno
import fcntl
import os
import shlex
import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from itertools import islice
from typing import Any

from plainbucket_storage.base.bounded_cache import BoundedCache
from plainbucket_storage.base.errors import (
    BucketExists,
    InvalidBucketName,
    NoSuchBucket,
    UnusableFolder,
)
from plainbucket_storage.base.names import PRIVATE, is_bucket_name, is_new_bucket_name
from plainbucket_storage.buckets.bucket import Bucket
from plainbucket_storage.buckets.format_version import FORMAT_VERSION, stored_version, upgrade
from plainbucket_storage.buckets.removal import REMOVED, remove_bucket
from plainbucket_storage.caches.sorted_names import Names
from plainbucket_storage.disk import identity, reserve
from plainbucket_storage.disk.bucket_settings import SETTINGS, encode_settings, read_settings
from plainbucket_storage.disk.disk import Disk, Options
from plainbucket_storage.disk.probe import Abilities, cautions, is_remote, probe
from plainbucket_storage.disk.root_folder import RootFolder
from plainbucket_storage.disk.spool import Spool
from plainbucket_storage.disk.staging import STAGING, random_name
from plainbucket_storage.disk.state import State
from plainbucket_storage.filesystem import fs
from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.filesystem.local_locks import LocalLocks
from plainbucket_storage.filesystem.locks import JobLock
from plainbucket_storage.trees import symlinks
from plainbucket_storage.trees.plain import answers_to_alias
from plainbucket_storage.trees.walker import read_names

_KNOWN_BUCKETS = 16_384


class Store:
    """An open data folder, through which buckets are found, listed, created and deleted.

    Any number of stores, in any processes, may have one folder open.
    """

    def __init__(self, directory: str | os.PathLike[str], options: Options | None = None) -> None:
        """Open the folder, or raise UnusableFolder.

        A folder on a read-only filesystem is opened read-only.
        """
        options = options or Options()
        root = os.path.realpath(directory)
        self._known: BoundedCache[str, Bucket] = BoundedCache(_KNOWN_BUCKETS)
        #: What the filesystem offers. None if the store is read-only, since finding out writes.
        self.abilities: Abilities | None = None
        try:
            _require_servable(root, create=not options.read_only)
            if os.statvfs(root).f_flag & os.ST_RDONLY:
                options = dataclasses.replace(options, read_only=True)
            self.disk = Disk(root, options, remote=is_remote(root))
            self.clock = self.disk.clock
            self.root = RootFolder(self.disk)
            self._check_format()
        except OSError as error:
            hint = (
                ": fix its permissions, or use --read-only" if error.errno == errno.EACCES else ""
            )
            raise UnusableFolder(f"cannot use {root}: {error.strerror}{hint}") from error
        self.state = State(self.root)
        self.read_only = options.read_only
        #: Some of the folder is on a network filesystem, where any call may take long.
        self.remote = self.disk.remote

    @property
    def path(self) -> str:
        return self.disk.root

    def require_writable(self) -> None:
        """Raise ReadOnly if the store is read-only."""
        self.disk.require_writable()

    def describe(self) -> str:
        """What the filesystem offers, in one line for the operator."""
        options, abilities = self.disk.options, self.abilities
        facts = ["network filesystem" if self.disk.remote else "local filesystem"]
        if options.read_only:
            facts.append("read-only")
        elif abilities is None:
            facts.append("full")
        else:
            tick = abilities.tick_ns
            facts += [
                "records in xattrs"
                if abilities.xattrs and options.xattrs
                else "records in side files",
                "sparse files" if abilities.holes else "no sparse files",
                "locks on this machine"
                if isinstance(self.disk.locks, LocalLocks)
                else "file locks",
                f"timestamps to {tick / 10**9:g} s"
                if tick >= 10**6
                else f"timestamps to {tick} ns",
                "fsync on" if options.fsync else "fsync OFF",
            ]
        return ", ".join(facts)

    def cautions(self) -> list[str]:
        """What an operator should put right before a second machine works on the folder."""
        found = cautions(self.disk.root, self.abilities)
        if isinstance(locks := self.disk.locks, LocalLocks):
            found.append(
                f"file locks do not work in {self.path}, so they are kept in {locks.folder}: "
                "serve the folder from no other machine or container"
            )
        return found

    def keep_reserve(self) -> None:
        """Set aside the little that deleting may need once the disk is full."""
        if not self.read_only:
            with suppress(OSError):
                (self.root.find_private(REMOVED) or self.root.make_private(REMOVED)).close()
            reserve.refill(self.disk)

    def claim_job(self, name: str) -> JobLock | None:
        """Take the lock of a job that one process does at a time. None if another holds it."""
        return self.disk.locks.claim(name)

    def spool(self, *path: str) -> Spool:
        """The queue of this name, which need not exist yet."""
        return Spool(self.root, *path)

    def spool_names(self, folder: str) -> list[str]:
        """The last names of the queues that are directly in this folder."""
        if (found := self.root.find_private(folder)) is None:
            return []
        with found:
            return found.names()

    def bucket(self, name: str) -> Bucket:
        """The bucket with its settings as they are now. Raises NoSuchBucket."""
        known = self._known.get(name)
        if known is None and not is_bucket_name(name):
            raise NoSuchBucket(name)
        root = known.root if known else RootFolder(self.disk, name)
        if root.is_link() and symlinks.resolve(root) is None:
            raise NoSuchBucket(name)
        settings = read_settings(root)
        if known and known.settings is settings:
            return known
        with self.root.open() as folder:
            if answers_to_alias(folder, name) and name not in folder.names():
                raise NoSuchBucket(name)
        self._known.put(name, bucket := Bucket(root, settings))
        return bucket

    def bucket_and_folder(self, name: str) -> tuple[Bucket, Folder | None]:
        """`bucket`, and if it is unchanged, its open folder: both for one walk to that folder."""
        known = self._known.get(name)
        # One with no identity may have no settings file, by which to see that it is unchanged.
        if known and known.settings.identity and (folder := Folder.at(known.path)):
            with ExitStack() as undo:
                undo.enter_context(folder)
                stat = folder.stat(f"{PRIVATE}/{SETTINGS}")
                if stat and self.disk.cached_document(stat) is known.settings:
                    undo.pop_all()
                    return known, folder
        return self.bucket(name), None

    def buckets(self) -> list[Bucket]:
        """All buckets, in order of name."""
        return list(self.buckets_from())

    def buckets_from(self, prefix: str = "", after: str = "") -> Iterator[Bucket]:
        """The buckets with this prefix that follow `after`, each looked up only when it is next."""
        with self.root.open() as top:
            names = list(read_names(self.disk, top, lambda: Names.of(top.names())))
        for name in islice(names, bisect_left(names, max(prefix, after + "\0")), None):
            if not name.startswith(prefix):
                return
            try:
                bucket = self.bucket(name)
            except (NoSuchBucket, PermissionError):
                continue
            yield bucket

    def create_bucket(self, name: str, sections: Mapping[str, Any] | None = None) -> Bucket:
        """Create a bucket with these sections of settings. Its folder appears with them in it."""
        if not is_new_bucket_name(name):
            raise InvalidBucketName(name)
        self.disk.require_writable()
        own = {identity.SECTION: identity.Identity.new(name).section()}
        settings = encode_settings({"created": self.clock.now(), **(sections or {}), **own})
        draft = random_name()
        with (
            self.disk.locks.settings(name),
            self.root.open() as top,
            self.root.staging() as workshop,
        ):
            if top.stat(name) is not None:
                raise BucketExists(name)
            try:
                with workshop.make_child(draft) as folder:
                    # So that the sweep leaves it alone. Where a folder takes no lock, its age does.
                    with suppress(OSError):
                        fcntl.flock(folder.fd, fcntl.LOCK_EX)
                    with folder.make_child(PRIVATE, 0o700) as private:
                        fs.mkdir(private.fd, STAGING, 0o700)
                        self.root.write_into(private, SETTINGS, settings)
                    self.disk.sync(folder.fd)
                    fs.rename(workshop.fd, draft, top.fd, name)
            except OSError:
                with suppress(OSError):
                    workshop.remove_tree(draft)
                if top.stat(name) is not None:
                    raise BucketExists(name) from None  # Another program made the folder just now.
                raise
            self.disk.sync(top.fd)
        return self.bucket(name)

    def delete_bucket(self, bucket: Bucket) -> None:
        remove_bucket(self.root, bucket)

    def _check_format(self) -> None:
        version = stored_version(self.root)
        if self.disk.options.read_only:
            return
        try:
            self.abilities = probe(self.root)
            self.disk.holes = self.abilities.holes
        except OSError as error:
            # A full disk must still be served, so that something can be deleted.
            if error.errno not in fs.NO_SPACE:
                raise
        if version != FORMAT_VERSION:
            upgrade(self.root, self.buckets_from())


def _require_servable(root: str, *, create: bool) -> None:
    if sys.getfilesystemencoding() != "utf-8":
        raise UnusableFolder("file names are not read as UTF-8 here: set PYTHONUTF8=1")
    if create and not os.path.lexists(root):
        os.makedirs(root, exist_ok=True)
    os.close(os.open(root, os.O_RDONLY | os.O_DIRECTORY))
    if os.path.lexists(f"{root}/.minio.sys"):
        command = shlex.join(("plainbucket", "import", root, f"{root}-plain"))
        raise UnusableFolder(
            f"{root} is in MinIO's own format, which is not plain files. In a container, mount it "
            "at /old and a new volume here, and set PLAINBUCKET_IMPORT_FROM=/old. Elsewhere, stop "
            f"MinIO and serve the folder that this makes: {command}"
        )
