"""A GlusterFS volume that keeps three copies, set up as docs/scaling.md says."""

import os
import signal
import time

from lxml import etree

from tests.cluster.daemons import Daemon, is_listening, run
from tests.support.checks import eventually

NAME = "objects"
#: Each of these would let one mount answer from memory after another has changed the volume.
CLIENT_CACHES = (
    "quick-read",
    "io-cache",
    "read-ahead",
    "readdir-ahead",
    "stat-prefetch",
    "open-behind",
    "write-behind",
)
UNCACHED = ("--attribute-timeout=0", "--entry-timeout=0", "--direct-io-mode=enable")


def gluster(*words):
    return etree.fromstring(run("gluster", "--mode=script", "--xml", *words).encode())


class Volume:
    def __init__(self, home):
        self._home = home
        self._mounts = {}
        self._manager = Daemon(
            home / "glusterd.log", "glusterd", "--no-daemon", is_ready=lambda: is_listening(24007)
        )
        self.bricks = [home / f"brick{n}" for n in range(3)]
        places = [f"127.0.0.{n}:{brick}" for n, brick in enumerate(self.bricks, 2)]
        self._change("create", NAME, "replica", 3, *places, "force")
        options = {f"performance.{cache}": "off" for cache in CLIENT_CACHES}
        self._change("set", NAME, *(word for option in options.items() for word in option))
        self.start_bricks()

    def add_untuned(self):
        """The name of a second volume, whose options are Gluster's own."""
        self._change("create", "untuned", f"127.0.0.2:{self._home}/untuned", "force")
        self._change("start", "untuned")
        return "untuned"

    def mount(self, name, options=UNCACHED, volume=NAME):
        """A client process of its own, with its own kernel caches, as another machine has."""
        point = self._home / name
        point.mkdir(exist_ok=True)
        self._mounts[point] = Daemon(
            self._home / f"{name}.mount.log",
            *("glusterfs", "--no-daemon", "--volfile-server=127.0.0.2", f"--volfile-id={volume}"),
            *(*options, point),
            is_ready=point.is_mount,
        )
        return point

    def unmount(self, point, *, crash=False):
        client = self._mounts.pop(point)
        if crash:
            client.process.kill()
        run("umount", "--lazy", "--no-canonicalize", point)
        client.stop()

    def kill_brick(self, number):
        os.kill(self._brick_processes()[str(self.bricks[number])], signal.SIGKILL)
        eventually(lambda: len(self._brick_processes()) == 2)

    def start_bricks(self):
        self._change("start", NAME, "force")
        eventually(lambda: len(self._brick_processes()) == 3)

    def heal(self):
        """Wait until every brick has all that was written while one was away."""

        def is_whole():
            time.sleep(1)
            # Refused until the healer has seen the brick.
            run("gluster", "volume", "heal", NAME, check=False)
            pending = gluster("volume", "heal", NAME, "info").xpath("//numberOfEntries/text()")
            return pending == ["0"] * 3

        eventually(is_whole, 300)

    def stop(self):
        for point in list(self._mounts):
            self.unmount(point)
        self._change("stop", NAME)
        self._manager.stop()

    def _change(self, *words):
        answer = gluster("volume", *words)
        assert answer.findtext("opRet") == "0", answer.findtext("opErrstr")

    def _brick_processes(self):
        nodes = gluster("volume", "status", NAME).xpath("//node[status=1][starts-with(path,'/')]")
        return {node.findtext("path"): int(node.findtext("pid")) for node in nodes}
