"""The name of a cached value."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Key:
    """The ``kind`` of value, and by name all that it depends on."""

    kind: str
    parts: tuple[tuple[str, object], ...]

    @classmethod
    def of(cls, kind: str, **parts: object) -> "Key":
        return cls(kind, tuple(parts.items()))

    def then(self, kind: str, **parts: object) -> "Key":
        """For a value that depends on the same things, and on ``parts`` too."""
        return Key(kind, (*self.parts, *parts.items()))
