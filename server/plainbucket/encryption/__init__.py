"""Encryption at rest: SSE-S3, SSE-KMS and SSE-C."""
