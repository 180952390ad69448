"""The real `aws` command, with `aws s3api` behind boto3's calling convention."""

import io
import json
import os
import re
import subprocess
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from botocore import xform_name
from botocore.exceptions import ClientError

from conformance.harness import warm_aws
from conformance.harness.target import program

_NO_RETRIES = {"AWS_MAX_ATTEMPTS": "1"}


class AwsCommand:
    def __init__(self, endpoint: str, scratch: Path) -> None:
        self._endpoint = endpoint
        self._scratch = scratch

    def run(self, *arguments: object, stdin: bytes = b"") -> bytes:
        """Run a command that must succeed, with the CLI's own defaults, and return its output."""
        done = subprocess.run(
            [program("aws"), "--endpoint-url", self._endpoint, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            env=os.environ | _NO_RETRIES,
        )
        if done.returncode:
            raise RuntimeError(f"aws exited with {done.returncode}: {done.stderr.decode().strip()}")
        return done.stdout

    def __getattr__(self, operation: str) -> Any:
        if operation.startswith("_"):
            raise AttributeError(operation)
        return partial(self._call, operation)

    def _call(self, operation: str, **parameters: Any) -> dict[str, Any]:
        body = self._scratch / "body"
        arguments = ["s3api", operation.replace("_", "-")]
        for name, value in parameters.items():
            if name == "Body":
                body.write_bytes(value)
                value = body
            elif isinstance(value, dict | list):
                value = json.dumps(value)
            elif isinstance(value, datetime):
                value = value.isoformat()
            arguments.append(f"--{xform_name(name, '-')}={value}")
        if operation == "get_object":
            arguments.append(str(body))
        # Only the debug log holds the HTTP status.
        arguments += ["--endpoint-url", self._endpoint, "--output=json", "--debug"]
        environment = _NO_RETRIES | {"AWS_REQUEST_CHECKSUM_CALCULATION": "when_required"}
        failed, output, log = warm_aws.run(arguments, environment, self._scratch)
        statuses = re.findall(r' HTTP/1\.1" (\d{3}) ', log)
        code = re.search(r"An error occurred \((\S+)\) when calling", log)
        if not statuses or (failed and not code):
            raise RuntimeError(f"aws {arguments[1]}: {log.strip().splitlines()[-1]}")
        reply: dict[str, Any] = {"ResponseMetadata": {"HTTPStatusCode": int(statuses[-1])}}
        if code:
            raise ClientError({**reply, "Error": {"Code": code[1]}}, operation)
        if operation == "get_object":
            reply["Body"] = io.BytesIO(body.read_bytes())
        return reply | json.loads(output or "{}")
