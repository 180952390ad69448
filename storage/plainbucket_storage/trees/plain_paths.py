"""The folders on a key's plain path: making them, removing them, and finding what is in the way.

A key's plain path is the path that it spells in the bucket's folder. A folder is "bare" if it is
empty and is not itself an object such as `dir/`.
"""

import errno
from collections.abc import Sequence

from plainbucket_storage.filesystem.folder import Folder
from plainbucket_storage.filesystem.trail import Trail, into
from plainbucket_storage.trees.plain import PlainTree


def make_parents(tree: PlainTree, parents: Sequence[str]) -> Folder:
    """Open the folder that these names lead to, making any that are missing."""
    folder, base = tree.root.open(), ""
    for name in parents:
        with folder:
            child = tree.root.disk.make_folder(folder, name)
            try:
                if not tree.spells(folder, base, f"{name}/"):
                    # Not in the folder's names: it is spelled another way, or has just been pruned.
                    code = errno.EEXIST if folder.has(name) else errno.ENOENT
                    raise OSError(code, "no such folder")
            except BaseException:
                child.close()
                raise
        folder, base = child, f"{base}{name}/"
    return folder


def obstacle(tree: PlainTree, key: str) -> str | None:
    """The path of the entry that keeps a key with no plain file from getting one."""
    *parents, leaf = key.split("/")
    folder, base = tree.root.open(), ""
    for name in parents:
        with folder:
            child = folder.child(name) if tree.spells(folder, base, f"{name}/") else None
            if child is None:
                return base + name if folder.stat(name) else None
        folder, base = child, f"{base}{name}/"
    with folder:
        is_taken = leaf and folder.stat(leaf) and not _is_bare(tree, folder, f"{key}/")
        return key if is_taken else None


def prune(tree: PlainTree, key: str) -> list[str]:
    """Remove the bare folders above a key, and give their paths. The caller holds no lock."""
    locks, bucket = tree.root.disk.locks, tree.root.bucket
    removed = []
    with tree.root.open() as top, Trail(top) as trail:
        folder, base = top, ""
        paths = []
        for name in key.split("/")[:-1]:
            if not (tree.spells(folder, base, f"{name}/") and (child := trail.enter(into(name)))):
                break
            folder, base = child, f"{base}{name}/"
            paths.append(base)
        if not paths or not folder.is_empty():
            return []
        for path in reversed(paths):
            trail.leave()
            with locks.bucket(bucket), locks.key(bucket, path):
                if not ((parent := trail.here()) and remove_if_bare(tree, parent, path)):
                    break
            removed.append(path[:-1])
    return removed


def remove_if_bare(tree: PlainTree, parent: Folder, key: str) -> bool:
    """Remove a folder if it is bare, and say whether it was removed.

    `key` is the folder's own key, which ends in a slash. The caller holds that key's lock.
    """
    return _is_bare(tree, parent, key) and tree.root.disk.remove_folder(parent, _last_name(key))


def _is_bare(tree: PlainTree, parent: Folder, key: str) -> bool:
    """Whether this is an empty folder, spelled as in the key, that is not an object."""
    if (child := parent.child(name := _last_name(key))) is None:
        return False
    with child:
        return (
            child.is_empty()
            and not tree.marker(child, key)
            and tree.spells(parent, key[: -len(name) - 1], f"{name}/")
        )


def _last_name(key: str) -> str:
    return key[:-1].rpartition("/")[2]
