"""Clients that know only nginx's address."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

from tests.gateways.counter import increment
from tests.support.access import read

CLIENTS, INCREMENTS = 12, 5


def test_the_conformance_suite_passes_whole(server, volume, tmp_path):
    # Its outside writes go through a mount that no gateway has.
    outside, junit = volume.mount("outside"), tmp_path / "junit.xml"
    command = [sys.executable, "-m", "conformance", "--endpoint", server.url, "--data", outside]
    done = subprocess.run([*command, "--junit", junit, "--jobs=4"], capture_output=True, text=True)
    volume.unmount(outside)
    print(done.stdout, done.stderr)
    assert done.returncode == 0
    assert ElementTree.parse(junit).find("testsuite").get("skipped") == "0"


def test_a_counter_that_many_raise_loses_no_increment(server, gateways, s3, bucket):
    s3.put_object(Bucket=bucket, Key="counter", Body=b"0")
    with ThreadPoolExecutor(CLIENTS) as threads:
        clients = [server.client() for _ in range(CLIENTS)] * INCREMENTS
        made = sorted(threads.map(lambda client: increment(client, bucket), clients))
    assert made == list(range(1, CLIENTS * INCREMENTS + 1))
    assert {read(each.client(), bucket, "counter") for each in gateways} == {b"%d" % made[-1]}
