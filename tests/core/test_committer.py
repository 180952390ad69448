"""When a batch of small writes starts, and what becomes of those that miss it."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from plainbucket.core import committer
from plainbucket.core.committer import Committer
from plainbucket_storage import Store, Write
from tests.storage.driver import describe, keys


@pytest.fixture
def folder_bucket(tmp_path):
    return Store(tmp_path / "data").create_bucket("bucket")


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch so far."""
    sizes, real = [], committer.commit

    def commit(writes):
        sizes.append(len(writes))
        real(writes)

    monkeypatch.setattr(committer, "commit", commit)
    return sizes


def send(gatherer, bucket, key, check=None):
    write = Write(bucket, describe(key, b"data"), b"data", check)
    return asyncio.create_task(gatherer.commit(write))


@pytest.mark.parametrize(("longest", "expected"), [(60, [3]), (0, [1, 2])])
def test_a_batch_gathers_what_keeps_coming_but_not_past_its_time(
    folder_bucket, batches, monkeypatch, longest, expected
):
    monkeypatch.setattr(committer, "_LONGEST_GATHERING", longest)

    async def trickle(gatherer):
        sent = []
        for key in "abc":
            sent.append(send(gatherer, folder_bucket, key))
            await asyncio.sleep(0)
        await asyncio.gather(*sent)

    with ThreadPoolExecutor(1) as threads:
        asyncio.run(trickle(Committer(threads)))
    assert batches == expected
    assert keys(folder_bucket) == ["a", "b", "c"]


def test_a_write_that_is_cancelled_before_its_batch_is_not_stored(folder_bucket, batches):
    running, go_on = threading.Event(), threading.Event()

    def hold(_):
        running.set()
        go_on.wait(60)

    async def cancel_the_second(gatherer):
        first = send(gatherer, folder_bucket, "first", hold)
        await asyncio.to_thread(running.wait, 60)
        second = send(gatherer, folder_bucket, "second")
        await asyncio.sleep(0)
        second.cancel()
        go_on.set()
        await first
        await send(gatherer, folder_bucket, "third")

    with ThreadPoolExecutor(1) as threads:
        asyncio.run(cancel_the_second(Committer(threads)))
    assert batches == [1, 1]
    assert keys(folder_bucket) == ["first", "third"]
