"""An S3 server whose buckets are plain folders and whose objects are plain files."""

# Every pytest run imports this package for its plugin, so nothing is loaded until it is used.
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from plainbucket.testkit.options import create_app
    from plainbucket.testkit.server import Server

__all__ = ["Server", "create_app"]


def __getattr__(name: str) -> object:
    if name == "Server":
        from plainbucket.testkit.server import Server

        return Server
    if name == "create_app":
        from plainbucket.testkit.options import create_app

        return create_app
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
