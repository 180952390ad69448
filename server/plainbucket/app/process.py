"""What the server asks of its own process: limits, memory, a user and a scratch folder."""

import contextlib
import ctypes
import fcntl
import gc
import logging
import os
import resource
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from plainbucket.config.settings import SettingsError

#: After TMPDIR. In a read-only container only the last can be written.
SCRATCH_PARENTS = ("/tmp", "/var/tmp", "/dev/shm")


def set_up() -> None:
    """Prepare a process that is about to serve."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    _raise_descriptor_limit()
    _reuse_large_buffers()


def freeze_loaded() -> None:
    """What is loaded by now lives for good: collections skip it, and forks keep sharing it."""
    gc.freeze()
    gc.set_threshold(20_000)


@contextlib.contextmanager
def runtime_directory() -> Iterator[Path]:
    """A private folder for the workers to share, which is removed at the end."""
    parents = [each for each in (os.environ.get("TMPDIR"), *SCRATCH_PARENTS) if each]
    for parent in parents:
        with contextlib.suppress(OSError):
            path = os.path.abspath(tempfile.mkdtemp(prefix="plainbucket-", dir=parent))
            break
    else:
        raise SettingsError(
            f"The workers need a scratch folder, and none of {', '.join(parents)} can be written: "
            "set TMPDIR, or use --workers 1."
        )
    folder = os.open(path, os.O_RDONLY)
    try:
        # systemd removes files from /tmp when they look old, except below a folder that is locked.
        with contextlib.suppress(OSError):
            fcntl.flock(folder, fcntl.LOCK_SH)
        yield Path(path)
    finally:
        shutil.rmtree(path, ignore_errors=True)
        os.close(folder)


def become_owner_of(directory: Path) -> None:
    """If this process is root's, change it for good to the user and group that own the folder.

    The owner of the private folder comes first, since nobody else can open it. A folder that is
    still to be made goes by its parent.
    """
    if os.geteuid() != 0:
        return
    places = (directory / ".plainbucket", directory, *directory.parents)
    owner = next(place for place in places if os.path.exists(place)).stat()
    if owner.st_uid == 0:
        return
    # `mkdir -p /data/bucket && minio server /data` has just made an empty folder as root.
    with contextlib.suppress(OSError):
        for entry in os.scandir(directory):
            with contextlib.suppress(OSError):
                _give_away_if_empty(entry, owner)
    try:
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)
    except OSError as error:
        raise SettingsError(
            f"Cannot become user {owner.st_uid}, who owns {directory}: {error.strerror}. "
            f"Start as that user, as with `user: {owner.st_uid}:{owner.st_gid}` in a compose file."
        ) from None


def _give_away_if_empty(entry: os.DirEntry[str], owner: os.stat_result) -> None:
    folder = os.open(entry, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        if entry.name != "lost+found" and os.fstat(folder).st_uid == 0 and not os.listdir(folder):
            os.fchown(folder, owner.st_uid, owner.st_gid)
    finally:
        os.close(folder)


def _raise_descriptor_limit() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # macOS reports no hard limit, and yet refuses more than its own maximum.
    for wanted in (1 << 20, 61_440, 10_240):
        limit = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            if 0 <= soft < limit:
                resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
            return


def _reuse_large_buffers() -> None:
    """Keep glibc from giving each piece of a body back to the kernel, to fault in the next.

    All threads share one heap, since each heap would keep spare memory of its own.
    """
    m_trim_threshold, m_mmap_threshold, m_arena_max = -1, -3, -8
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(m_mmap_threshold, 4 << 20)
        mallopt(m_trim_threshold, 16 << 20)
        mallopt(m_arena_max, 1)
