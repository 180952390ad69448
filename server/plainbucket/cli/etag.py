"""`plainbucket etag`: print a file's ETag, or check it against one."""

import os
import sys

import click

from plainbucket.tools import etags, part_sizes
from plainbucket.tools.hashing import FileChangedError, Hashing
from plainbucket.tools.terminal import Terminal, json_option, terminal
from plainbucket.tools.verdict import Comparison, Verdict, exit_status


@click.command("etag")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "--part-size",
    metavar="SIZE",
    help="Take the file in parts of this size. 8MiB, 8mb, 8M and 8388608 are all 8,388,608 bytes, "
    "as in the AWS CLI. For decimal megabytes, write the bytes: 8000000.",
)
@click.option(
    "--check",
    "expected",
    metavar="ETAG",
    help="Say whether the file has this ETag, finding the part size if none is given.",
)
@json_option
def command(
    files: tuple[str, ...], part_size: str | None, expected: str | None, as_json: bool
) -> None:
    """Print the S3 ETag of local files, or check them against one.

    Exit status: 0 same, 1 different, 2 wrong usage or an unreadable file, 3 cannot tell.
    """
    try:
        sizes = () if part_size is None else part_sizes.readings(part_size)
        etag = None if expected is None else etags.parse(expected)
    except ValueError as error:
        raise click.UsageError(str(error)) from None

    with terminal(as_json) as out, Hashing(out) as hashing:
        if len(sizes) > 1:
            also = f", or else {sizes[1]:,} bytes" if etag else ""
            out.note(f"{part_size} is read as {part_sizes.describe(sizes[0])}{also}")

        hashing.plan(os.path.getsize(path) for path in files if os.path.isfile(path))

        def examine(path: str) -> str | Comparison | Exception:
            try:
                with hashing.open(path) as file:
                    hashing.begin(file.size)
                    if etag:
                        return etags.check(file, etag, sizes)
                    return etags.compute(file, sizes[0] if sizes else None)
            except FileChangedError as error:
                return Comparison(Verdict.CANNOT_TELL, str(error)) if etag else error
            except (OSError, ValueError) as error:
                return error

        verdicts, failed = set(), False
        for path, result in zip(files, hashing.map(examine, files), strict=True):
            if isinstance(result, Exception):
                failed = True
                problem = getattr(result, "strerror", None) or str(result)
                out.note(f"Error: {path}: {problem}")
                out.finding(None, {"path": path, "error": problem})
            elif isinstance(result, Comparison):
                verdicts.add(result.verdict)
                out.finding(
                    f"{result.verdict}: {path}: {result.reason}",
                    {"path": path, "etag": etag, **vars(result)},
                )
            else:
                _print_etag(out, path, result, sizes[0] if sizes else None)
        if Verdict.DIFFERENT in verdicts:
            out.note("If the object is under SSE-C or SSE-KMS, its ETag is no MD5: use `verify`")
    sys.exit(2 if failed else exit_status(verdicts))


def _print_etag(out: Terminal, path: str, etag: str, part_size: int | None) -> None:
    out.finding(f"{etag}  {path}", {"path": path, "etag": etag, "part_size": part_size})
    if etags.part_count(etag) == 1:
        out.note(f"{path} fits in one part: most clients would send it whole, for a plain MD5 ETag")
