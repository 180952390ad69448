import os
import tempfile
from pathlib import Path

import pytest


def _has_xattrs(parent):
    try:
        with tempfile.NamedTemporaryFile(dir=parent) as file:
            os.setxattr(file.name, "user.test", b"")
    except (OSError, AttributeError):
        return False
    return True


@pytest.fixture
def scratch():
    """A folder for thousands of short-lived data folders: in memory, if xattrs work there."""
    with tempfile.TemporaryDirectory(dir="/dev/shm" if _has_xattrs("/dev/shm") else None) as path:
        yield Path(path)
