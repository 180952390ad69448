"""Fixtures for the background jobs: a server with webhooks, on which their time runs fast."""

import shutil
import uuid
from types import SimpleNamespace

import pytest

from tests.support.server import ServerProcess
from tests.support.webhook import Receiver

FAST = ("--lifecycle-day", "0.2", "--access-log-interval", "0.1")


@pytest.fixture(scope="session")
def fast_server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("background")
    with Receiver() as receiver:
        server = ServerProcess(
            folder / "data", *receiver.config(folder), *FAST, "--watch", workers=2
        )
        yield server, receiver, server.client()
        server.stop()
    assert "Traceback" not in server.log()


@pytest.fixture
def rig(fast_server):
    """That server, its webhooks' receiver, a client, and a new bucket with its folder."""
    server, receiver, s3 = fast_server
    bucket = f"test-{uuid.uuid4().hex[:12]}"
    s3.create_bucket(Bucket=bucket)
    folder = server.root / bucket
    yield SimpleNamespace(server=server, receiver=receiver, s3=s3, bucket=bucket, folder=folder)
    receiver.answer = lambda message: 200
    for made in server.root.glob(f"{bucket}*"):
        shutil.rmtree(made, ignore_errors=True)
