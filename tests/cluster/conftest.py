import os
import re

import pytest

from tests.cluster.cluster import Balancer, Gateway
from tests.cluster.gluster import Volume
from tests.gateways.preloading import blocking_calls
from tests.support.webhook import Receiver

# These tests start system servers, so they exist only where `make test-cluster` isolates them.
collect_ignore_glob = [] if "CLUSTER_ISOLATED" in os.environ else ["*"]


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("cluster")


@pytest.fixture(scope="session")
def volume(home):
    volume = Volume(home)
    yield volume
    volume.stop()


@pytest.fixture(scope="session")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="session")
def gateways(home, volume, receiver):
    """Each is watched throughout for filesystem calls on its event loop."""
    arguments = *receiver.config(home), "--watch", "--lifecycle-day=4", "--access-log-interval=1"
    gateways = [Gateway(volume, number, *arguments, watched=True) for number in (1, 2, 3)]
    yield gateways
    for gateway in gateways:
        gateway.stop()


@pytest.fixture(autouse=True)
def _sound_gateways(request):
    """No test leaves a gateway down, or a fault in its log."""
    if "gateways" not in request.fixturenames:
        yield
        return
    gateways = request.getfixturevalue("gateways")
    starts = [len(gateway.history()) for gateway in gateways]
    yield
    for gateway in gateways:
        gateway.recover()
    log = "".join(each.history()[start:] for each, start in zip(gateways, starts, strict=True))
    print(*re.findall(r".*WARNING.*", log), sep="\n")
    assert not (calls := blocking_calls(log)), "\n".join(calls)
    if faults := re.findall(r"^Traceback.*\n(?:  .*\n)*.*", log, re.MULTILINE):
        pytest.fail("\n\n".join(sorted(set(faults))), pytrace=False)


@pytest.fixture(scope="session")
def server(home, gateways):
    """The balancer. The fixtures `s3`, `bucket` and `folder` follow from it."""
    balancer = Balancer(home, gateways[0].root)
    yield balancer
    balancer.stop()
