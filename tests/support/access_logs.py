"""Setting up access logs, and reading them."""

import json
import re


def allow_delivery(s3, target):
    statement = {
        "Effect": "Allow",
        "Principal": {"Service": "logging.s3.amazonaws.com"},
        "Action": "s3:PutObject",
        "Resource": f"arn:aws:s3:::{target}/log/*",
    }
    policy = {"Version": "2012-10-17", "Statement": [statement]}
    s3.put_bucket_policy(Bucket=target, Policy=json.dumps(policy))


def enable_logging(s3, source, target, **more):
    enabled = {"TargetBucket": target, "TargetPrefix": "log/", **more}
    s3.put_bucket_logging(Bucket=source, BucketLoggingStatus={"LoggingEnabled": enabled})
    return enabled


def records(s3, target):
    """The fields of each line that has been delivered."""
    return [
        re.findall(r'\[.*?\]|".*?"|\S+', line)
        for entry in s3.list_objects_v2(Bucket=target).get("Contents", [])
        for line in s3.get_object(Bucket=target, Key=entry["Key"])["Body"]
        .read()
        .decode()
        .splitlines()
    ]
