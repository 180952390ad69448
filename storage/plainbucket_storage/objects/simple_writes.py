"""Publishing the commonest writes of a batch, with one look at their bucket for all of them.

A bucket is *simple* if it was never versioned and has no hidden tree, side file or watcher. All
that one of its keys can hold is a plain file, so a write is one rename under the key's lock. The
locks are all taken first, and so one look at the bucket holds for every key.

Whatever is unusual is left untouched, for `KeyState` to publish.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from stat import S_ISREG

from plainbucket_storage.base.errors import StorageError
from plainbucket_storage.objects.bucket_trees import BucketTrees
from plainbucket_storage.records.record import NULL_VERSION
from plainbucket_storage.trees import publishing, write_notes
from plainbucket_storage.trees.plain import PlainTree
from plainbucket_storage.trees.publishing import Flush, Sealed


def publish_simple(
    bucket: BucketTrees, files: Iterable[Sealed], flush: Flush, replaced: list[int]
) -> set[str]:
    """Publish those of the files that are simple, each for a key of its own. Return their keys.

    `replaced` gets descriptors of the keys' old files, for the caller to close.
    """
    root, locks = bucket.root, bucket.root.disk.locks
    published: set[str] = set()
    if bucket.settings.versioning or root.disk.options.follow_symlinks:
        return published
    by_folder: dict[tuple[str, ...], dict[str, Sealed]] = defaultdict(dict)
    # An error changes no key, and `KeyState` will meet it again if it lasts.
    with suppress(OSError, StorageError), locks.bucket(bucket.name), ExitStack() as held:
        for sealed in files:
            key = sealed.record.key
            is_simple = sealed.is_attached and sealed.record.version_id == NULL_VERSION
            if is_simple and (lock := locks.key_if_free(bucket.name, key)):
                held.callback(lock.release)
                *parents, leaf = key.split("/")
                by_folder[tuple(parents)][leaf] = sealed
        if by_folder and _is_simple(bucket):
            for path, by_name in by_folder.items():
                for key in _publish_in(bucket.tree, path, by_name, replaced):
                    published.add(key)
                    flush.add(root, key)
    return published


def _is_simple(bucket: BucketTrees) -> bool:
    """Whether the bucket is simple, and still has the settings under which files were sealed."""
    return (
        not bucket.hidden.exists()
        and not bucket.tree.records.has_side_files()
        and not write_notes.are_wanted(bucket.root)
        and bucket.reload().settings.sections == bucket.settings.sections
    )


def _publish_in(
    tree: PlainTree, parents: Sequence[str], files: Mapping[str, Sealed], replaced: list[int]
) -> Iterator[str]:
    """Give files their names in one folder, if it exists, and yield the key of each."""
    if (folder := tree.descend(parents)) is None:
        return
    with folder:
        group = publishing.inherited_group(next(iter(files.values())).staged, folder)
        for leaf, (staged, record, *_) in files.items():
            publishing.give_group(staged, group)
            if (old := folder.stat(leaf)) is None:
                staged.add(folder, leaf)
                yield record.key
            elif S_ISREG(old.st_mode) and (fd := folder.open(leaf)) is not None:
                replaced.append(fd)
                base = record.key.removesuffix(leaf)
                if tree.records.is_null_version(fd) and tree.spells(folder, base, leaf):
                    staged.move(folder, leaf)
                    yield record.key
