import pytest

from tests.storage.disks import Disk
from tests.storage.driver import open_descriptors


@pytest.fixture
def disk(request, monkeypatch):
    """The machine's own kind, unless a test asks for others: see `disks.on`."""
    before = open_descriptors()
    yield Disk(getattr(request, "param", "native"), monkeypatch)
    assert open_descriptors() <= before, "a descriptor was leaked"


@pytest.fixture
def root(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def store(disk, root):
    return disk.open(root)


@pytest.fixture
def bucket(store):
    return store.create_bucket("bucket")


@pytest.fixture
def folder(root, bucket):
    return root / "bucket"
