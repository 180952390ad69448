"""No gateway answers from memory after another machine has changed the volume."""

import time

from tests.support.access import read
from tests.support.checks import MINTED
from tests.support.server import ServerProcess

#: A gateway caches only what has been left alone for five seconds.
SETTLED = 6


def test_changes_show_at_once_on_a_gateway_that_has_read_the_old_state(gateways, bucket, folder):
    writer, reader = gateways[0].client(), gateways[1].client()

    def tags(value):
        return {"TagSet": [{"Key": "state", "Value": value}]}

    def seen():
        return (
            reader.get_bucket_tagging(Bucket=bucket)["TagSet"][0]["Value"],
            reader.get_object_tagging(Bucket=bucket, Key="tagged")["TagSet"][0]["Value"],
            read(reader, bucket, "replaced").decode(),
            read(reader, bucket, "edited").decode(),
            reader.list_objects_v2(Bucket=bucket, Prefix="dir/")["Contents"][0]["Key"][4:],
        )

    writer.put_bucket_tagging(Bucket=bucket, Tagging=tags("old"))
    for key in ("tagged", "replaced", "edited", "dir/old"):
        writer.put_object(Bucket=bucket, Key=key, Body=b"old", Tagging="state=old")
    time.sleep(SETTLED)
    assert seen() == seen() == ("old",) * 5

    writer.put_bucket_tagging(Bucket=bucket, Tagging=tags("new"))
    writer.put_object_tagging(Bucket=bucket, Key="tagged", Tagging=tags("new"))
    writer.put_object(Bucket=bucket, Key="replaced", Body=b"new")
    with (folder / "edited").open("r+b") as file:
        file.write(b"new")
    writer.put_object(Bucket=bucket, Key="dir/new")
    assert seen() == ("new",) * 5
    assert MINTED.fullmatch(reader.head_object(Bucket=bucket, Key="edited")["ETag"])


def test_the_banner_says_what_the_volume_offers(gateways):
    facts = "network filesystem, records in xattrs, sparse files, file locks, timestamps to 1 ns"
    assert facts in gateways[0].log()
    assert "WARNING" not in gateways[0].log()


def test_a_volume_and_a_mount_with_glusters_defaults_get_a_warning(volume):
    point = volume.mount("defaults", options=(), volume=volume.add_untuned())
    server = ServerProcess(point)
    server.stop()
    volume.unmount(point)
    (warning,) = [line for line in server.log().splitlines() if line.startswith("WARNING")]
    assert "mount it with attribute-timeout=0,entry-timeout=0,fopen-keep-cache=off" in warning
    assert "turn off the volume's performance.stat-prefetch, performance.quick-read" in warning
