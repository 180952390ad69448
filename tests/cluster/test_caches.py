"""No gateway answers from memory after another machine has changed the volume."""

import re
import time

from tests.cluster.daemons import run
from tests.cluster.gluster import gluster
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
    assert re.findall(r".*WARNING.*", gateways[0].log()) == []


def test_glusters_defaults_get_a_warning_whose_advice_works(volume, tmp_path):
    name, point = volume.add_untuned(), tmp_path / "mount"
    point.mkdir()

    def warnings(options):
        run("mount", "-t", "glusterfs", "-o", options, f"127.0.0.2:/{name}", point)
        server = ServerProcess(point)
        server.stop()
        run("umount", point)
        return re.findall(r"^WARNING.*", server.log(), re.MULTILINE)

    (warning,) = warnings("rw")
    caches = re.findall(r"performance\.[a-z-]+", warning)
    gluster("volume", "set", name, *(word for cache in caches for word in (cache, "off")))
    assert warnings(re.search(r"mount it with (\S+)", warning)[1]) == []
