"""Background work is done once among three gateways, and goes on when its doer dies."""

import pytest

from tests.support.access_logs import allow_delivery, enable_logging, records
from tests.support.checks import eventually
from tests.support.webhook import CHANGES, rule, subscribe


@pytest.fixture
def work(gateways, receiver, bucket):
    """`work(name, *gateways)` gives each job something to do, and sees it done exactly once."""
    s3, logs, expected = gateways[0].client(), f"{bucket}-logs", []
    s3.create_bucket(Bucket=logs)
    allow_delivery(s3, logs)
    enable_logging(s3, bucket, logs)
    subscribe(s3, bucket, rule(*CHANGES, "s3:LifecycleExpiration:*"))
    rules = [{"Status": "Enabled", "Filter": {"Prefix": "tmp/"}, "Expiration": {"Days": 1}}]
    s3.put_bucket_lifecycle_configuration(Bucket=bucket, LifecycleConfiguration={"Rules": rules})

    def work(name, *living):
        root, reader = living[0].root, living[0].client()
        for number, gateway in enumerate(living):
            gateway.client().put_object(Bucket=bucket, Key=(key := f"tmp/{name}{number}"))
            expected.extend([("ObjectCreated:Put", key), ("LifecycleExpiration:Delete", key)])
        (root / bucket / name).write_bytes(b"by hand")
        expected.append(("ObjectCreated:Put", name))
        keys = sorted(key for _, key in expected if key.startswith("tmp/"))

        def logged():
            return sorted(fields[7] for fields in records(reader, logs) if fields[7] != "-")

        def is_queued():
            queues = ".plainbucket/webhooks/*/*", ".plainbucket/access-log/*"
            return any(entry for queue in queues for entry in root.glob(queue))

        eventually(lambda: set(receiver.events(bucket)) >= set(expected), 120)
        # A death between a delivery and its removal from the queue may repeat it.
        eventually(lambda: len(logged()) >= len(keys) and not is_queued(), 120)
        assert sorted(receiver.events(bucket)) == sorted(expected)
        assert logged() == keys

    return work


def test_each_gateway_dies_in_turn(gateways, work):
    work("all", *gateways)
    for number, doomed in enumerate(gateways):
        doomed.crash()
        work(f"without{number}-", *(each for each in gateways if each is not doomed))
        doomed.recover()


def test_each_brick_is_restarted_in_turn(gateways, volume, work):
    """A brick comes back with no locks, so in the end none has those that were taken before."""
    for number in range(len(volume.bricks)):
        volume.kill_brick(number)
        volume.start_bricks()
        volume.heal()
    work("after", *gateways)
