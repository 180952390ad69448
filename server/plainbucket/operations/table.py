"""The table of operations, and naming the one that a request asks for."""

import importlib
import pkgutil
from collections import defaultdict

from plainbucket import operations
from plainbucket.errors import S3Error
from plainbucket.protocol.request import Request
from plainbucket.protocol.subresources import AWS_SUBRESOURCES
from plainbucket.s3.operation import OPERATIONS, Operation, Target

for _module in pkgutil.iter_modules(operations.__path__):
    if _module.name != "table":
        importlib.import_module(f"{operations.__name__}.{_module.name}")

TABLE: tuple[Operation, ...] = tuple(OPERATIONS)

SUBRESOURCES = AWS_SUBRESOURCES | {row.query for row in TABLE if row.query}

# A write with a query key that is not known may be an operation newer than this table, and must not
# be taken for PutObject or DeleteObject. Signatures and SDKs add these, and any that starts "x-".
_ORDINARY_KEYS = frozenset(("AWSAccessKeyId", "Expires", "Signature", "versionId"))
_HEADER_KEYS = ("x-", "content-", "cache-control", "expires", "if-")

_ROWS: dict[tuple[str, Target, str | None], list[Operation]] = defaultdict(list)
for _row in sorted(TABLE, key=lambda row: row.header is None):
    _ROWS[_row.method, _row.target, _row.query].append(_row)


def route(request: Request) -> Operation:
    method = request.method
    target = Target.OBJECT if request.key else Target.BUCKET if request.bucket else Target.SERVICE
    selector = _selector(request) if request.query and method != "OPTIONS" else None
    for row in _ROWS.get((method, target, selector), ()):
        if row.header is None or row.header in request.headers:
            return row
    if selector:
        raise S3Error("NotImplemented", f"{method} with ?{selector} is not implemented.")
    raise S3Error("MethodNotAllowed", Method=method, ResourceType=target.name)


def _selector(request: Request) -> str | None:
    selectors = [name for name in request.query if name in SUBRESOURCES]
    if len(selectors) > 1:
        raise S3Error("InvalidArgument", f"Conflicting query parameters: {', '.join(selectors)}")
    if selectors:
        return selectors[0]
    if request.method in ("GET", "HEAD"):
        return None
    if "partNumber" in request.query:
        raise S3Error("InvalidArgument", "partNumber needs an uploadId.", ArgumentName="uploadId")
    unknown = (name for name in request.query if name not in _ORDINARY_KEYS)
    return next((name for name in unknown if not name.lower().startswith(_HEADER_KEYS)), None)
