"""Making room at a key's plain path, and finding what takes that room."""

import errno
from collections.abc import Sequence

from plainbucket_storage.folder import Folder
from plainbucket_storage.plain import PlainTree


def make_parents(tree: PlainTree, parents: Sequence[str]) -> Folder:
    folder, base = tree.area.top(), ""
    for name in parents:
        with folder:
            child = folder.make_child(name)
            if not tree.spells(folder, base, f"{name}/"):
                child.close()
                # Not in the folder's names: it is spelled another way, or has just been pruned.
                raise OSError(errno.EEXIST if folder.has(name) else errno.ENOENT, "no such folder")
        folder, base = child, f"{base}{name}/"
    return folder


def obstacle(tree: PlainTree, key: str) -> str | None:
    """The path of the entry that keeps a key with no plain file from getting one."""
    *parents, leaf = key.split("/")
    folder, base = tree.area.top(), ""
    for name in parents:
        with folder:
            child = folder.child(name) if tree.spells(folder, base, f"{name}/") else None
            if child is None:
                return base + name if folder.stat(name) else None
        folder, base = child, f"{base}{name}/"
    with folder:
        is_taken = leaf and folder.stat(leaf) and not _is_bare(tree, folder, leaf, f"{key}/")
        return key if is_taken else None


def prune(tree: PlainTree, key: str) -> bool:
    """Remove the folder `key`, which ends in a slash, if it is bare. The caller holds its lock."""
    *parents, name = key[:-1].split("/")
    if (folder := tree.descend(parents)) is None:
        return False
    with folder:
        return _is_bare(tree, folder, name, key) and folder.remove_if_empty(name)


def _is_bare(tree: PlainTree, folder: Folder, name: str, key: str) -> bool:
    """Whether this is an empty folder, spelled as in the key, that is not an object."""
    if (child := folder.child(name)) is None:
        return False
    with child:
        return (
            child.is_empty()
            and not tree.marker(child, key)
            and tree.spells(folder, key[: -len(name) - 1], f"{name}/")
        )
