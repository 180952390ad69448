"""An S3 server whose buckets are plain folders and whose objects are plain files."""
