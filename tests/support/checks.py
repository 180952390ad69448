"""Assertions and small values that many tests need."""

import hashlib
import os
import re
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from botocore.exceptions import ClientError

MIB = 1 << 20
MINTED = re.compile(r'"48ed760a74[0-9a-f]{22}-1"')


def md5_etag(data):
    return f'"{hashlib.md5(data).hexdigest()}"'


def error_code(response):
    """Of an httpx response."""
    found = re.search(r"<Code>(.*?)</Code>", response.text)
    return found[1] if found else None


def snapshot(folder):
    """Every file below a folder, private ones too, with its bytes and its record."""
    state = {}
    for path in Path(folder).rglob("*"):
        if path.is_file() and not path.is_symlink():
            names = os.listxattr(path) if hasattr(os, "listxattr") else []
            attributes = {name: os.getxattr(path, name) for name in names}
            state[str(path.relative_to(folder))] = (md5_etag(path.read_bytes()), attributes)
    return state


@contextmanager
def refused(code, status=None, *, unchanged=None):
    """Expect this error from boto3, and that nothing below the folder `unchanged` changes."""
    before = unchanged and snapshot(unchanged)
    with pytest.raises(ClientError) as caught:
        yield caught
    response = caught.value.response
    assert response["Error"]["Code"] == code, response["Error"]
    assert status in (None, response["ResponseMetadata"]["HTTPStatusCode"])
    if unchanged:
        assert snapshot(unchanged) == before


def eventually(probe, seconds=30):
    """The first true result of `probe`. The limit only keeps a failing test from hanging."""
    deadline = time.monotonic() + seconds
    while not (result := probe()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
