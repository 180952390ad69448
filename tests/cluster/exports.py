"""Samba and NFS-Ganesha on loopback, each exporting one bucket as its sample file says."""

import re
from contextlib import closing, contextmanager
from pathlib import Path

from tests.cluster.daemons import Daemon, is_listening, run
from tests.cluster.libnfs import NfsClient

_SAMBA = """
[global]
    interfaces = 127.0.0.1
    bind interfaces only = yes
    smb ports = 445
    map to guest = bad user
    guest ok = yes
    load printers = no
"""
_GANESHA = """
NFS_CORE_PARAM { Protocols = 4; Enable_NLM = false; Enable_RQUOTA = false; }
NFSV4 { Graceless = true; Only_Numeric_Owners = true; }
"""


@contextmanager
def samba(home, folder):
    config = _configure(home / "smb.conf", _SAMBA, folder)
    command = "smbd", "--foreground", "--no-process-group", "--debug-stdout", "-s", config
    daemon = Daemon(home / "smbd.log", *command, is_ready=lambda: is_listening(445))
    yield SmbClient(home, folder.name)
    daemon.stop()


@contextmanager
def ganesha(home, folder):
    config, log = _configure(home / "ganesha.conf", _GANESHA, folder), home / "ganesha.log"
    command = "ganesha.nfsd", "-F", "-f", config, "-L", log, "-p", home / "ganesha.pid"
    daemon = Daemon(log, *command, is_ready=lambda: "SERVER INITIALIZED" in log.read_text())
    # It claims to be root, who owns the private folder.
    with closing(NfsClient(f"/{folder.name}", user=0)) as client:
        yield client
    daemon.stop()


def _configure(path, preamble, folder):
    sample = Path(__file__).with_name(path.name).read_text()
    path.write_text(preamble + sample.replace("/srv/data/photos", str(folder)))
    return path


class SmbClient:
    """smbclient. It changes a file as most editors do, by writing all of it over the old bytes."""

    def __init__(self, home, share):
        self._command = "smbclient", f"//127.0.0.1/{share}", "--no-pass", "-s", home / "smb.conf"
        self._local = home / "local"

    def names(self, folder=""):
        rows = re.findall(r"^  (.+?) +[A-Z]* +\d+  \w{3} ", self._do(f'ls "{folder}/*"'), re.M)
        return sorted(set(rows) - {".", ".."})

    def read(self, path):
        self._do(f'get "{path}" {self._local}')
        return self._local.read_bytes()

    def create(self, path, content):
        self._local.write_bytes(content)
        self._do(f'put {self._local} "{path}"')

    def edit(self, path, offset, content):
        old = self.read(path)
        self.create(path, old[:offset] + content + old[offset + len(content) :])

    def resize(self, path, size):
        self.create(path, self.read(path)[:size].ljust(size, b"\0"))

    def rename(self, path, new_path):
        self._do(f'rename "{path}" "{new_path}"')

    def remove(self, path):
        self._do(f'del "{path}"')

    def _do(self, line):
        output = run(*self._command, "--command", line, check=False)
        if refusal := re.search(r"NT_STATUS_\w+", output):
            raise OSError(refusal[0])
        return output
