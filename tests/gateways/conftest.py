import pytest

from tests.support.server import ServerProcess


@pytest.fixture(scope="package")
def gateways(server, tmp_path_factory):
    """Two servers that share nothing but the folder."""
    (link := tmp_path_factory.mktemp("gateway") / "data").symlink_to(server.root)
    second = ServerProcess(link)
    yield server, second
    second.stop()
    assert "Traceback" not in second.log()
