"""Pages of a bucket's objects and versions, from both trees, in the order of their keys."""

from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Generic, TypeVar

from plainbucket_storage.objects.bucket_trees import BucketTrees
from plainbucket_storage.objects.key_view import Version
from plainbucket_storage.records.record import Record
from plainbucket_storage.trees.plain_listing import Listed, list_plain
from plainbucket_storage.trees.walker import Span

T = TypeVar("T")


@dataclass
class Page(Generic[T]):
    """One page of a listing: its items, and the common prefixes that stand for groups of keys."""

    items: list[T] = field(default_factory=list)
    prefixes: list[str] = field(default_factory=list)
    truncated: bool = False
    #: The last key or common prefix on the page, after which the next one starts.
    last: str = ""


def paginate(entries: Iterable[tuple[str, T]], span: Span, limit: int) -> Page[T]:
    """Take entries, which come in order of key, until the page is full."""
    page: Page[T] = Page()
    if not limit:
        return page
    if not span.delimiter:
        entries = iter(entries)
        if taken := list(islice(entries, limit)):
            page.items, page.last = [item for _, item in taken], taken[-1][0]
            page.truncated = next(entries, None) is not None
        return page
    for key, item in entries:
        common = span.common_prefix(key)
        if common and key < span.floor:
            continue
        if not limit:
            page.truncated = True
            break
        limit -= 1
        if common:
            page.prefixes.append(common)
            span.skip(common)
        else:
            page.items.append(item)
        page.last = common or key
    return page


def objects(bucket: BucketTrees, span: Span) -> Generator[tuple[str, Record], None, None]:
    """Yield each key in the span with its current record, leaving out delete markers."""
    with closing(_keys(bucket, span)) as keys:
        for key, record in keys:
            record = record or bucket.find(key)
            if record and not record.delete_marker:
                yield key, record


def versions(
    bucket: BucketTrees, span: Span, resume: tuple[str, str] | None = None
) -> Generator[tuple[str, Version], None, None]:
    """Yield every version of each key in the span, a key's newest first.

    `resume` is the key and the version id after which to start, in that key's history.
    """
    if resume and resume[0].startswith(span.prefix):
        found = bucket.versions(resume[0])
        ids = [version.record.version_id for version in found]
        # If the marker's version has been deleted since, repeating some beats missing some.
        start = ids.index(resume[1]) + 1 if resume[1] in ids else 0
        yield from ((resume[0], version) for version in found[start:])
    only_plain = not bucket.hidden.exists()
    with closing(_keys(bucket, span)) as keys:
        for key, record in keys:
            if record and only_plain:
                yield key, Version(record, is_latest=True)
            else:
                yield from ((key, version) for version in bucket.versions(key))


def _keys(bucket: BucketTrees, span: Span) -> Generator[Listed, None, None]:
    """Each key that may hold something, with its plain file's record if it has one."""
    return _merged(bucket, span) if bucket.hidden.exists() else list_plain(bucket.tree, span)


def _merged(bucket: BucketTrees, span: Span) -> Generator[Listed, None, None]:
    with (
        closing(list_plain(bucket.tree, span)) as plain,
        closing(bucket.hidden.walk(span)) as hidden,
    ):
        next_plain, next_hidden = next(plain, None), next(hidden, None)
        while next_plain or next_hidden:
            if next_plain and (next_hidden is None or next_plain[0] <= next_hidden):
                key, record = next_plain
            else:
                key, record = next_hidden or "", None
            if key >= span.floor:
                yield key, record
            if next_plain and next_plain[0] == key:
                next_plain = next(plain, None)
            if next_hidden == key:
                next_hidden = next(hidden, None)
