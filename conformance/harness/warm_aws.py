"""The `aws` command in a process of its own, forked from one that has done its imports.

Those imports take three quarters of a short call, and the suite makes well over a hundred calls.
"""

import multiprocessing
import os
import sys
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, "awscli.clidriver", "awscli.handlers"])


def run(arguments: list[str], environment: dict[str, str], scratch: Path) -> tuple[int, str, str]:
    """The exit status, standard output and standard error."""
    outputs = scratch / "stdout", scratch / "stderr"
    process = _CONTEXT.Process(target=_main, args=(arguments, environment, outputs))
    process.start()
    process.join()
    stdout, stderr = (path.read_text(errors="replace") for path in outputs)
    return process.exitcode or 0, stdout, stderr


def _main(arguments: list[str], environment: dict[str, str], outputs: tuple[Path, Path]) -> None:
    from awscli.clidriver import main

    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
    os.environ.update(environment)
    sys.argv = ["aws", *arguments]
    sys.exit(main())
