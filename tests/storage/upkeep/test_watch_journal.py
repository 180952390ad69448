"""A watcher may die at any step. The next one starts from the saved journal and the notes."""

import pytest

from plainbucket_storage import WatchJournal
from tests.storage.driver import md5, put


@pytest.fixture
def journal(bucket):
    put(bucket, "key", b"first")
    (journal := WatchJournal(bucket)).begin()
    return journal


def successor(bucket):
    (journal := WatchJournal(bucket)).refresh()
    return journal


def outside_change(journal):
    found = journal.look("key")
    return journal.account_for("key", found and found.etag)


@pytest.mark.parametrize("deaths", [1, 2])
@pytest.mark.parametrize(
    "change", [lambda b: put(b, "key", b"second"), lambda b: b.delete("key")], ids=["put", "delete"]
)
def test_a_write_is_still_ours_if_the_watcher_dies_before_saving(bucket, journal, change, deaths):
    change(bucket)
    for _ in range(deaths):
        assert outside_change(journal) is None
        journal = successor(bucket)
        assert journal.noted() == ["key"]
    assert outside_change(journal) is None
    journal.save()
    assert journal.noted() == []
    assert outside_change(successor(bucket)) is None


def test_a_later_write_counts_over_the_one_that_was_not_saved(bucket, journal):
    put(bucket, "key", b"second")
    outside_change(journal)
    put(bucket, "key", b"third")
    journal = successor(bucket)
    assert outside_change(journal) is None
    assert journal.etags == {"key": md5(b"third")}


def test_saving_keeps_the_note_of_a_write_that_came_meanwhile(bucket, journal, folder):
    put(bucket, "key", b"second")
    (folder / "key").write_bytes(b"by hand")
    assert outside_change(journal).record.size == len(b"by hand")
    put(bucket, "key", b"second")
    journal.save()
    assert outside_change(journal) is None


def test_an_outside_change_that_was_not_saved_is_found_again(bucket, journal, folder):
    put(bucket, "key", b"second")
    (folder / "key").unlink()
    assert outside_change(journal) == ("key", None)
    assert outside_change(successor(bucket)) == ("key", None)
