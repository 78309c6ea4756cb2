"""Attributes that are computed when they are first asked for."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """That of `functools`, without the lock that it has in Python 3.11.

        That lock is shared by all instances, and a child that is forked while another thread holds it waits for ever.
        Two threads may now both compute the value, but both get the one that was stored first.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))
