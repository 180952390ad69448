"""A bucket's settings: one JSON document of named sections."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")


class BucketSettings:
    """A snapshot that never changes. Storage itself reads only the sections named here."""

    def __init__(self, name: str, sections: Mapping[str, Any], *, damaged: bool = False) -> None:
        self.name = name
        self.sections = sections
        #: The document is unreadable, so the owner, the policy and the rest are unknown.
        self.damaged = damaged
        #: An account's id. None for a folder made by hand, which root owns.
        self.owner: str | None = sections.get("owner")
        #: Seconds since the epoch.
        self.created: float = sections.get("created", 0.0)
        #: "Enabled", "Suspended", or None if versioning was never on.
        self.versioning: str | None = sections.get("versioning")
        self._parsed: dict[tuple[str, object], Any] = {}

    def get(self, section: str) -> Any:
        """The section's JSON value, or None."""
        return self.sections.get(section)

    def parsed(self, section: str, parse: Callable[[Any], T]) -> T | None:
        """`parse` of the section's value, worked out once for this snapshot; None if unset."""
        if section not in self.sections:
            return None
        if (section, parse) not in self._parsed:
            self._parsed[section, parse] = parse(self.sections[section])
        result: T = self._parsed[section, parse]
        return result
