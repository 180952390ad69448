"""Buckets, objects, versions and uploads on disk. Knows nothing of HTTP or XML."""
