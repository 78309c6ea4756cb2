"""A front keeps its record from users, but gives it to the rest of this package."""

from typing import Any


def record_of(value: Any) -> Any:
    """What lies behind a `Graph`, a `Result`, a `Runtime` or an `App`. Any other value is its own record."""
    return value.__record__() if hasattr(type(value), "__record__") else value
