"""Third-party clients, as `make clients` installs them."""
