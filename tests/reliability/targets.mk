.PHONY: test-long

# Every write path on every simulated disk, and the random and racing tests LONG times over.
LONG ?= 20
test-long: .venv/.dev
	LONG=$(LONG) $(BIN)/pytest --numprocesses auto tests/reliability $(ARGS)
