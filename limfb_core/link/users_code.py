"""Wraps a function that a user passes from Python, as a feedback scheme or as a predictor."""

import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limfb_core.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class UsersCode:
    """A user's ``function``. That of a feedback scheme also has the ``bits`` of its report.

    A scheme with state has the reports that it needs for ``settling``, and its function returns a
    copy of it. No cache key can see code, so ``token`` is new for every call and nothing under it
    is stored.
    """

    function: Callable[..., Any]
    bits: int = 0
    settling: int = 0
    token: uuid.UUID = field(default_factory=uuid.uuid4)
    lock: threading.Lock = field(default_factory=threading.Lock)  # The code may not be thread-safe.

    def __call__(self, *arguments: NDArray[Any]) -> NDArray[Any]:
        with self.lock:
            return np.asarray(self.function(*arguments))

    def __repr__(self) -> str:
        return repr(self.token)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles all but the lock, because another process needs its own."""
        return UsersCode, (self.function, self.bits, self.settling, self.token)

    @classmethod
    def of(cls, owner: Any, noun: str, signature: str) -> "UsersCode":
        """Wraps an object that has the method in ``signature``, or that is callable itself."""
        if isinstance(owner, type):
            raise InputError(f"Pass an object, {owner.__name__}(), and not its class.")
        if not callable(function := getattr(owner, signature.partition("(")[0], owner)):
            raise InputError(f"A {noun} needs a method {signature}, or must be callable.")
        return cls(function)
