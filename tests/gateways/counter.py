"""A number in an object, which clients raise by compare-and-swap."""

from botocore.exceptions import ClientError

LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict")


def increment(s3, bucket, key="counter"):
    """The value that this client's write made."""
    while True:
        found = s3.get_object(Bucket=bucket, Key=key)
        value = int(found["Body"].read()) + 1
        try:
            s3.put_object(Bucket=bucket, Key=key, Body=b"%d" % value, IfMatch=found["ETag"])
        except ClientError as error:
            if error.response["Error"]["Code"] not in LOST_RACE:
                raise
        else:
            return value
