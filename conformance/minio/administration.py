"""Scenarios of `mc admin`, and of the other commands that use the admin API."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from conformance.harness.target import wait_until_ready
from conformance.minio.side import Side, eventually

READ = {"Effect": "Allow", "Action": ["s3:GetObject"], "Resource": ["arn:aws:s3:::one/*"]}


def _policy(*statements: dict[str, Any]) -> dict[str, Any]:
    return {"Version": "2012-10-17", "Statement": statements}


def users(side: Side) -> None:
    side.write("read.json", _policy(READ))
    side.write("principal.json", _policy(READ | {"Principal": {"AWS": ["*"]}}))
    side.write("strings.json", _policy(READ | {"Action": "s3:*", "Resource": "arn:aws:s3:::*"}))
    side.write("broken.json", "{")
    side.mc("""
        admin user ls A
        admin user add A ann ann-secret
        admin user add A ann ann-secret
        admin user add A bob@example.com bob-secret
        admin user add A cat short # status
        admin user info A ann
        admin user info A nobody
        admin policy ls A
        admin policy info A readonly
        admin policy info A diagnostics
        admin policy info A consoleAdmin
        admin policy create A read read.json
        admin policy create A read read.json
        admin policy create A principal principal.json
        admin policy create A strings strings.json
        admin policy create A broken broken.json # status
        admin policy create A app:read/only read.json
        admin policy info A read
        admin policy info A principal
        admin policy info A strings
        admin policy info A absent
        admin policy attach A read diagnostics --user ann
        admin policy attach A read --user ann
        admin policy attach A absent --user ann
        admin policy attach A read --user nobody
        admin group add A team ann bob@example.com
        admin group add A team ann
        admin policy attach A readwrite read --group team
        admin group info A team
        admin group ls A
        admin user ls A # but policyName
        admin user policy A ann # status
        admin policy entities A
        admin policy entities A --user ann
        admin policy entities A --group team --policy read
        admin policy entities A --user nobody --policy absent
        admin policy rm A read # status
        admin policy detach A read --user ann
        admin policy detach A read --user ann
        admin policy rm A strings
        admin policy rm A strings
        admin group disable A team
        admin group enable A team
        admin group rm A team
        admin group rm A team ann bob@example.com
        admin group rm A team
        admin user disable A ann
        admin user info A ann
        admin user enable A ann
        admin user rm A ann
        admin user rm A ann
    """)


def access_keys(side: Side) -> None:
    side.write("read.json", _policy(READ))
    side.mc("""
        admin user add A ann ann-secret
        admin user add A bob bob-secret
        admin policy attach A readwrite --user ann
        admin user svcacct add A ann --access-key ann-one --secret-key one-secret --name first
        admin user svcacct add A ann --access-key ann-one --secret-key one-secret # status
        admin accesskey create A ann --access-key ann-two --secret-key two-secret --policy read.json
        admin accesskey create A --access-key root-one --secret-key one-secret --expiry-duration 24h
        admin user svcacct ls A ann
        admin user svcacct info A ann-one
        admin user svcacct info A root-one
        admin user svcacct info A ann-two
        admin accesskey info A ann-two
        admin accesskey ls A
        admin accesskey ls A ann
        admin accesskey ls A nobody
        admin accesskey ls A --all
        admin accesskey ls A --self
        admin accesskey ls A --users-only
        admin accesskey ls A ann --temp-only
        admin accesskey ls A ann --svcacc-only
        admin accesskey edit A ann-two --description changed --policy read.json
        admin user svcacct info A ann-two
        admin accesskey edit A ann-two --description changed --secret-key new-secret
        admin accesskey disable A ann-two
        admin user svcacct info A ann-two
        admin accesskey info A ann-two
        admin accesskey enable A ann-two
        alias set U $URL ann ann-secret
        admin accesskey ls U
        admin accesskey ls U bob
        admin accesskey ls U --all
        admin user ls U
        admin info U # status
        admin accesskey rm A ann-two
        admin accesskey rm A ann-two # status
        admin prometheus generate A # status
        admin prometheus metrics A # status
        admin prometheus metrics A bucket # status
        admin cluster iam export A # status
        admin cluster bucket export A # status
    """)


def quotas(side: Side) -> None:
    side.write("small", "x" * 100)
    side.write("large", "x" * 2000)
    side.mc("""
        mb A/one
        quota info A/one
        quota set A/one --size 1KiB
        quota set A/absent --size 1KiB
        quota info A/one
        cp small A/one/small
        cp large A/one/large
        ls A/one
        quota clear A/one
        quota info A/one
        cp large A/one/large
    """)
    side.mc("quota set A/one --size 1KiB")
    side.s3.put_object(Bucket="one", Key="k", Body=bytes(2000))
    side.s3.copy_object(Bucket="one", Key="k", CopySource="one/large")


def server_info(side: Side) -> None:
    """MinIO counts objects only when its scanner comes by, so the counts are tested elsewhere."""
    side.mc("mb A/one\nadmin info A # status")
    side.note("admin info, as text", side.program.run("admin", "info", "A").returncode)


def tracing(side: Side) -> None:
    side.mc("mb A/one")
    s3 = side.s3.quiet
    for flags in ("", "--verbose", "--errors", "--status-code 404", "--path one/k*"):
        with side.following(f"admin trace {flags} A") as printed:

            def ask(key: str) -> None:
                side.program.run("cat", f"A/one/{key}")

            eventually(lambda: ask("kprobe") or printed(), 10)
            s3.put_object(Bucket="one", Key="key", Body=b"12345")
            s3.delete_object(Bucket="one", Key="key")
            ask("key")
            ask("klast")
            eventually(lambda: "klast" in str(printed()), 5)
            calls = [each for each in printed() if "one/key" in str(each)]
            ignored = ("callStats", "headers", "timeToFirstByte", "size", "body")
            side.note(f"admin trace {flags}", calls, *ignored)


@contextmanager
def _webhook() -> Iterator[tuple[str, list[Any]]]:
    received: list[Any] = []

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self) -> None:
            self.send_response(200)
            self.end_headers()

        def do_POST(self) -> None:
            if body := self.rfile.read(int(self.headers["Content-Length"])):
                received.append(json.loads(body) | {"token": self.headers["Authorization"]})
            self.do_HEAD()

        def log_message(self, *arguments: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/hook", received
        finally:
            server.shutdown()


def webhooks(side: Side) -> None:
    with _webhook() as (url, received):
        side.mc(f"""
            mb A/one
            admin config get A notify_webhook
            admin config set A notify_webhook:x endpoint={url} auth_token=word queue_limit=10
            admin config set A notify_webhook:y colour=red # status
            admin config set A no_such_thing a=b # status
            admin config get A notify_webhook:x
            admin config set A api cors_allow_origin=* requests_max=100
            admin config set A scanner speed=slow
            admin service restart A # status
        """)
        eventually(lambda: "sqs::x" in side.program.run("--json", "admin", "info", "A").stdout)
        wait_until_ready(side.target)
        side.mc("""
            admin config get A notify_webhook:x
            event add -p A/one arn:minio:sqs::x:webhook --event put,delete --suffix .txt
            event add -p A/one arn:minio:sqs::x:webhook --event put,delete --suffix .txt
            event add A/one arn:minio:sqs::x:webhook --event put,delete --suffix .txt # status
            event add A/one arn:minio:sqs::x:webhook --event put --prefix in/
            event add A/one arn:minio:sqs::x:webhook --event ilm,replica,scanner --prefix other/
            event ls A/one
        """)
        s3 = side.s3.quiet
        s3.put_object(Bucket="one", Key="a b/c+d.txt", Body=b"12345", Metadata={"colour": "red"})
        eventually(lambda: received, 10)
        s3.put_object_tagging(Bucket="one", Key="a b/c+d.txt", Tagging={"TagSet": []})
        eventually(lambda: len(received) > 1, 3)
        s3.delete_object(Bucket="one", Key="a b/c+d.txt")
        eventually(lambda: "Removed" in str(received), 10)
        ignored = ("responseElements", "sequencer", "userAgent", "ownerIdentity")
        for number, event in enumerate(received):
            side.note(f"event {number}", event, *ignored)
        side.mc("""
            event rm A/one arn:minio:sqs::x:webhook --event put --prefix in/
            event rm --force A/one
            event ls A/one
            admin config reset A notify_webhook:x
            admin config get A notify_webhook:x # status
            admin config get A region
            admin config get A site
            admin config export A # status
        """)


SCENARIOS = [users, access_keys, quotas, server_info, tracing, webhooks]
