.PHONY: test-browser

# CHROMIUM names another browser of that family to test with.
test-browser: .venv/.browser
	@[ -n "$$CHROMIUM" ] || command -v chromium >/dev/null || { \
		[ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null \
			|| { echo "Install Chromium, or set CHROMIUM to its path." >&2; exit 1; }; \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
			apt-get install -qq --yes --no-install-recommends chromium fonts-dejavu-core; }
	$(BIN)/pytest tests/browser $(ARGS)

.venv/.browser: .venv/.dev
	$(INSTALL) --editable '.[dev,browser]'
	@touch $@
