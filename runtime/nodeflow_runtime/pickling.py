"""Users' code travels by value, since it may live in a script or a notebook that no other process can import."""

import marshal
from types import CodeType
from typing import Any

import cloudpickle


class CodePickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the file name, which errors must point at
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)
