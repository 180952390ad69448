"""A black-box S3 suite. It speaks HTTP to a server, and imports nothing from plainbucket."""
