"""The web console. Only `entrance` and `recent` are loaded before someone opens it."""
