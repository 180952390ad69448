.PHONY: test-browser screenshot chromium

test-browser: .venv/.browser chromium
	$(BIN)/pytest tests/browser $(ARGS)

# The README's picture. It is set in Inter if that font is installed (Debian: fonts-inter).
screenshot: .venv/.browser chromium
	$(BIN)/python -m tests.browser.screenshot docs/console.png

# CHROMIUM names another browser of that family to use.
chromium:
	@[ -n "$$CHROMIUM" ] || command -v chromium >/dev/null || { \
		[ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null \
			|| { echo "Install Chromium, or set CHROMIUM to its path." >&2; exit 1; }; \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
			apt-get install -qq --yes --no-install-recommends chromium fonts-dejavu-core; }

.venv/.browser: .venv/.dev
	$(INSTALL) --editable '.[dev,browser]'
	@touch $@
