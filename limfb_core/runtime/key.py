"""The name of a cached value."""

from dataclasses import dataclass
from uuid import UUID


@dataclass(frozen=True)
class Key:
    """The ``kind`` of value, and by name all that it depends on."""

    kind: str
    parts: tuple[tuple[str, object], ...]

    @classmethod
    def of(cls, kind: str, **parts: object) -> "Key":
        return cls(kind, tuple(parts.items()))

    @property
    def is_passing(self) -> bool:
        """Whether a part stands for something that no key can see, and that lasts for one call."""
        return any(isinstance(value, UUID) for _, value in self.parts)

    def then(self, kind: str, **parts: object) -> "Key":
        """For a value that depends on the same things, and on ``parts`` too."""
        return Key(kind, (*self.parts, *parts.items()))
