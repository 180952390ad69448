"""The environment that makes a server load `preload/sitecustomize.py`."""

import re
import sys
from pathlib import Path

import pytest

needs_mount_table = pytest.mark.skipif(sys.platform != "linux", reason="the table is Linux's")
_PRELOAD = {"PYTHONPATH": str(Path(__file__).with_name("preload"))}


def mounted_as(root, kind, options):
    """The server takes `root` for a mount of this kind."""
    point = str(root).replace(" ", r"\040")
    table = root.with_name(f"{root.name}.mounts")
    table.write_text(f"/dev/sda / ext4 rw 0 0\nfiler:/data {point} {kind} {options} 0 0\n")
    return _PRELOAD | {"MOUNT_TABLE": str(table)}


def loop_watched(root):
    return _PRELOAD | {"LOOP_WATCH_ROOT": str(root)}


def blocking_calls(log):
    """Each different stack from which a watched server used the disk on its event loop."""
    return sorted(set(re.findall(r"^BLOCKING .*\n(?:  .*\n)*", log, re.MULTILINE)))
