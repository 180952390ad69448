"""Two servers on one folder: each job is done once, and goes on when either is killed."""

import signal

from tests.support.access_logs import allow_delivery, enable_logging, records
from tests.support.background import FAST
from tests.support.checks import eventually
from tests.support.webhook import CHANGES, Receiver, rule, subscribe


def test_background_work_is_done_once_and_taken_over_after_a_kill(start_server, tmp_path):
    with Receiver() as receiver:
        arguments = *receiver.config(tmp_path), *FAST, "--watch", "--bucket=bucket", "--bucket=logs"
        first = start_server(*arguments)
        folder, s3 = first.root / "bucket", first.client()
        allow_delivery(s3, "logs")
        enable_logging(s3, "bucket", "logs")
        subscribe(s3, "bucket", rule(*CHANGES, "s3:LifecycleExpiration:*"))
        rules = [{"Status": "Enabled", "Filter": {"Prefix": "tmp/"}, "Expiration": {"Days": 1}}]
        s3.put_bucket_lifecycle_configuration(
            Bucket="bucket", LifecycleConfiguration={"Rules": rules}
        )
        (link := tmp_path / "second").symlink_to(first.root)
        second = start_server(*arguments, root=link)
        survivor, expected = second.client(), []

        def work(name, *clients):
            for number, client in enumerate(clients):
                client.put_object(Bucket="bucket", Key=(key := f"tmp/{name}{number}"))
                expected.extend([("ObjectCreated:Put", key), ("LifecycleExpiration:Delete", key)])
            eventually(lambda: not (folder / "tmp").exists())
            (folder / name).write_bytes(b"by hand")
            expected.append(("ObjectCreated:Put", name))
            receiver.until("bucket", name)
            assert sorted(receiver.events("bucket")) == sorted(expected)
            keys = sorted(key for _, key in expected if key.startswith("tmp/"))

            def logged():
                return sorted(fields[7] for fields in records(survivor, "logs") if fields[7] != "-")

            eventually(lambda: len(logged()) >= len(keys))
            assert logged() == keys

        work("both", s3, survivor, s3, survivor)
        # A kill between a delivery and its removal from the queue may repeat it.
        eventually(lambda: not any(first.root.glob(".plainbucket/webhooks/*/*")))
        eventually(lambda: not any(first.root.glob(".plainbucket/access-log/*")))
        first.stop(signal.SIGKILL)
        (folder / "both").unlink()
        expected.append(("ObjectRemoved:Delete", "both"))
        eventually(lambda: expected[-1] in receiver.events("bucket"))
        work("alone", survivor, survivor)
    assert "Traceback" not in first.log() + second.log()
