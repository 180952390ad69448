"""What every S3 operation is built from: its row, its call, its body and its response."""
