"""The data folder: opening it, and the buckets in it."""

import dataclasses
import errno
import fcntl
import json
import os
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from plainbucket_storage import fs, symlinks
from plainbucket_storage.area import Area
from plainbucket_storage.bucket import Bucket
from plainbucket_storage.bucket_removal import remove_bucket
from plainbucket_storage.bucket_settings import SETTINGS, encode_settings, read_settings
from plainbucket_storage.disk import Disk, Options
from plainbucket_storage.errors import (
    BucketExists,
    InvalidBucketName,
    NoSuchBucket,
    UnusableFolder,
)
from plainbucket_storage.names import PRIVATE, is_bucket_name, is_new_bucket_name
from plainbucket_storage.plain import answers_to_alias
from plainbucket_storage.probe import Abilities, is_remote, probe
from plainbucket_storage.staging import STAGING, random_name
from plainbucket_storage.state import State

FORMAT_VERSION = 1
_FORMAT = "format.json"
_KNOWN_BUCKETS = 1024


class Store:
    """Any number of stores, in any processes, may have one folder open."""

    def __init__(self, directory: str | os.PathLike[str], options: Options | None = None) -> None:
        """Raises UnusableFolder. A folder on a read-only filesystem is opened read-only."""
        options = options or Options()
        root = os.path.realpath(directory)
        self._known: dict[str, Bucket] = {}
        #: What the filesystem offers. None if the store is read-only, since finding out writes.
        self.abilities: Abilities | None = None
        try:
            _require_servable(root, create=not options.read_only)
            if os.statvfs(root).f_flag & os.ST_RDONLY:
                options = dataclasses.replace(options, read_only=True)
            self.disk = Disk(root, options, remote=is_remote(root))
            self.area = Area(self.disk)
            self._check_format()
        except OSError as error:
            hint = (
                ": fix its permissions, or use --read-only" if error.errno == errno.EACCES else ""
            )
            raise UnusableFolder(f"cannot use {root}: {error.strerror}{hint}") from error
        self.state = State(self.area)

    def bucket(self, name: str) -> Bucket:
        """The bucket with its settings as they are now. Raises NoSuchBucket."""
        known = self._known.get(name)
        if known is None and not is_bucket_name(name):
            raise NoSuchBucket(name)
        area = known.area if known else Area(self.disk, name)
        if area.is_link() and symlinks.resolve(area) is None:
            raise NoSuchBucket(name)
        settings = read_settings(area)
        if known and known.settings is settings:
            return known
        with self.area.top() as folder:
            if answers_to_alias(folder, name) and name not in folder.names():
                raise NoSuchBucket(name)
        if len(self._known) >= _KNOWN_BUCKETS:
            self._known.clear()
        bucket = self._known[name] = Bucket(area, settings)
        return bucket

    def buckets(self) -> list[Bucket]:
        """In order of name."""
        found = []
        for name in sorted(os.listdir(self.disk.root)):
            with suppress(NoSuchBucket, PermissionError):
                found.append(self.bucket(name))
        return found

    def create_bucket(self, name: str, sections: Mapping[str, Any] | None = None) -> Bucket:
        """The folder appears whole, with its settings."""
        if not is_new_bucket_name(name):
            raise InvalidBucketName(name)
        self.disk.require_writable()
        settings = encode_settings({"created": time.time(), **(sections or {})})
        draft = random_name()
        with (
            self.disk.locks.settings(name),
            self.area.top() as root,
            self.area.staging() as workshop,
        ):
            if root.stat(name) is not None:
                raise BucketExists(name)
            try:
                with workshop.make_child(draft) as folder:
                    # So that the sweep leaves it alone. Where a folder takes no lock, its age does.
                    with suppress(OSError):
                        fcntl.flock(folder.fd, fcntl.LOCK_EX)
                    with folder.make_child(PRIVATE, 0o700) as private:
                        fs.mkdir(private.fd, STAGING, 0o700)
                        self.area.write_into(private, SETTINGS, settings)
                    self.disk.sync(folder.fd)
                    fs.rename(workshop.fd, draft, root.fd, name)
            except OSError:
                with suppress(OSError):
                    workshop.remove_tree(draft)
                if root.stat(name) is not None:
                    raise BucketExists(name) from None  # Another program made the folder just now.
                raise
            self.disk.sync(root.fd)
        return self.bucket(name)

    def delete_bucket(self, bucket: Bucket) -> None:
        remove_bucket(self.area, bucket)

    def _check_format(self) -> None:
        try:
            found = self.area.read((), _FORMAT, json.loads)
            version = FORMAT_VERSION if found is None else int(found["version"])
        except (ValueError, TypeError, KeyError):
            raise UnusableFolder(f"{self.disk.root}/{PRIVATE}/{_FORMAT} is damaged") from None
        if version > FORMAT_VERSION:
            raise UnusableFolder(
                f"{self.disk.root} has format version {version}, and this plainbucket reads up to "
                f"{FORMAT_VERSION}: upgrade plainbucket"
            )
        if self.disk.options.read_only:
            return
        try:
            self.abilities = probe(self.area)
            self.disk.holes = self.abilities.holes
            if found is None:
                self.area.write((), _FORMAT, json.dumps({"version": FORMAT_VERSION}).encode())
        except OSError as error:
            # A full disk must still be served, so that something can be deleted.
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise


def _require_servable(root: str, *, create: bool) -> None:
    if sys.getfilesystemencoding() != "utf-8":
        raise UnusableFolder("file names are not read as UTF-8 here: set PYTHONUTF8=1")
    if create and not os.path.lexists(root):
        os.makedirs(root, exist_ok=True)
    os.close(os.open(root, os.O_RDONLY | os.O_DIRECTORY))
    if os.path.lexists(f"{root}/.minio.sys"):
        raise UnusableFolder(
            f"{root} is in MinIO's own format, which is not plain files. Serve it with MinIO, "
            "serve an empty folder with plainbucket, and copy the data over: "
            "mc mirror --preserve MINIO_ALIAS PLAINBUCKET_ALIAS"
        )
