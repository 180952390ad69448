"""A gateway or a brick dies, and nothing that was acknowledged is lost."""

import os
from contextlib import closing
from http.client import HTTPConnection

from tests.cluster.traffic import Traffic
from tests.support.access import read
from tests.support.checks import MIB, eventually, refused
from tests.support.uploads import PART, Multipart, data, expected_etag


def half_sent(gateway, target, body):
    """A connection on which a PUT lacks the end of its body."""
    connection = HTTPConnection("127.0.0.1", gateway.port, timeout=60)
    headers = gateway.sign("PUT", target, body) | {"Content-Length": str(len(body))}
    connection.request("PUT", target, body[:-MIB], headers)
    return closing(connection)


def holds(folder, start):
    """Whether a private file of the bucket has these bytes by now."""
    private = (folder / ".plainbucket").rglob("*")
    return any(path.is_file() and start in path.read_bytes() for path in private)


def test_an_upload_outlives_the_gateway_that_was_taking_it(gateways, bucket, folder):
    survivor, doomed = gateways[0].client(), gateways[1]
    parts, replacement = [data(PART, number) for number in (1, 2, 3)], data(PART, 4)
    doomed.client().put_object(Bucket=bucket, Key="kept", Body=b"acknowledged")
    upload = Multipart(doomed.client(), bucket)
    upload.send(1, parts[0])
    with (
        half_sent(doomed, f"/{bucket}/big?partNumber=2&uploadId={upload.id}", lost := data(PART)),
        half_sent(doomed, f"/{bucket}/kept", replacement),
    ):
        eventually(lambda: holds(folder, lost[:100]) and holds(folder, replacement[:100]))
        doomed.crash()

    assert read(survivor, bucket, "kept") == b"acknowledged"
    with refused("404"):
        survivor.head_object(Bucket=bucket, Key="big")
    assert [part["PartNumber"] for part in survivor.list_parts(**upload.names)["Parts"]] == [1]
    upload.s3 = survivor
    upload.send(2, parts[1])
    upload.send(3, parts[2], gateways[2].client())
    assert upload.complete()["ETag"] == expected_etag(parts)
    doomed.recover()
    assert read(doomed.client(), bucket, "big") == b"".join(parts)
    # A gateway sweeps as it starts.
    eventually(lambda: not os.listdir(folder / ".plainbucket/staging"))


def test_a_gateway_dies_under_load(server, gateways, bucket):
    doomed = gateways[2]
    with Traffic(server, bucket) as traffic:
        traffic.goes_on()
        doomed.crash()
        traffic.goes_on()
    doomed.recover()
    traffic.assert_all_kept(doomed.client())


def test_a_brick_dies_under_load_and_is_healed(server, volume, gateways, bucket):
    with Traffic(server, bucket) as traffic:
        traffic.goes_on()
        volume.kill_brick(0)
        try:
            traffic.goes_on()
        finally:
            volume.start_bricks()
        traffic.goes_on()
    volume.heal()
    # Now the healed brick is one of the only two copies.
    volume.kill_brick(1)
    try:
        traffic.assert_all_kept(gateways[1].client())
    finally:
        volume.start_bricks()
        volume.heal()
