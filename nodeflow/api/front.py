"""Each public class wraps a private record. This is how the rest of the package gets at that record."""

from typing import Any


def record_of(value: Any) -> Any:
    """What lies behind a `Graph`, a `Result`, a `Runtime` or an `App`. Any other value is its own record."""
    return value.__record__() if hasattr(type(value), "__record__") else value
