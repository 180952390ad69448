"""Clients that go on writing while something fails, and remember what was acknowledged."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from botocore.exceptions import BotoCoreError, ClientError

from tests.gateways.counter import increment
from tests.support.access import read
from tests.support.checks import eventually
from tests.support.uploads import data

_CLIENTS_OF_EACH_KIND = 3


def _content(key):
    return data(100_000, key)


class Traffic:
    """Inside a `with` block, some clients write new objects and others raise a counter."""

    def __init__(self, server, bucket):
        self._server, self._bucket = server, bucket
        self._numbers, self._ending = count(), threading.Event()
        self._keys, self._values = [], []
        #: Each request that failed. It may or may not have taken effect.
        self.failures = []

    def __enter__(self):
        self._server.client().put_object(Bucket=self._bucket, Key="counter", Body=b"0")
        steps = [self._put, self._increment] * _CLIENTS_OF_EACH_KIND
        threads = ThreadPoolExecutor(len(steps))
        self._runs = [threads.submit(self._repeat, step, self._server.client()) for step in steps]
        threads.shutdown(wait=False)
        return self

    def __exit__(self, *_):
        self._ending.set()
        for run in self._runs:
            run.result()

    def goes_on(self):
        """Wait for more writes of both kinds to be acknowledged."""
        keys, values = len(self._keys) + 6, len(self._values) + 3
        eventually(lambda: len(self._keys) >= keys and len(self._values) >= values, 120)

    def assert_all_kept(self, s3):
        pages = s3.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix="new/")
        listed = set(pages.search("Contents[].Key"))
        assert listed >= set(self._keys)
        # Even a write that was never acknowledged is whole, if it is there at all.
        assert [key for key in listed if read(s3, self._bucket, key) != _content(key)] == []
        assert len(set(self._values)) == len(self._values), "two clients made the same value"
        counter = int(read(s3, self._bucket, "counter"))
        assert max(self._values) <= counter <= len(self._values) + len(self.failures)

    def _repeat(self, step, s3):
        while not self._ending.is_set():
            try:
                step(s3)
            except (BotoCoreError, ClientError) as error:
                self.failures.append(error)

    def _put(self, s3):
        key = f"new/{next(self._numbers)}"
        s3.put_object(Bucket=self._bucket, Key=key, Body=_content(key))
        self._keys.append(key)

    def _increment(self, s3):
        self._values.append(increment(s3, self._bucket))
