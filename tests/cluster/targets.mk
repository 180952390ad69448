# See docs/scaling.md. Both need root on Debian.
.PHONY: test-cluster bench-cluster

test-cluster: .venv/.dev
	tests/cluster/isolated $(BIN)/pytest tests/cluster --override-ini timeout=1800 $(ARGS)

bench-cluster: .venv/.dev
	tests/cluster/isolated $(BIN)/python -m tests.cluster.figures
