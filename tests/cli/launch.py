"""Running a command that ends in a server, whichever way it is spelled."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

PLAINBUCKET = (sys.executable, "-m", "plainbucket")


class Launched(NamedTuple):
    url: str
    #: All that it said up to its banner's command to paste.
    said: str


def run(*command, **env):
    return subprocess.run(
        command, env=os.environ | env, capture_output=True, text=True, timeout=120, check=False
    )


@contextmanager
def launched(*command, cwd: Path | None = None, **env):
    with subprocess.Popen(
        command,
        env=os.environ | {"PLAINBUCKET_WORKERS": "1"} | env,
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        try:
            said = ""
            while " s3 ls" not in said:
                line = process.stdout.readline()
                assert line, f"it did not start:\n{said}"
                said += line
            yield Launched(re.search(r'API: ([^\s"]+)', said)[1], said)
        finally:
            process.terminate()
            ending, _ = process.communicate(timeout=60)
        assert process.returncode == 0 and "Traceback" not in ending, ending
