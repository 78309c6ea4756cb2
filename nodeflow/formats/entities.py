"""Entities such as &#233; and &eacute;, with which GML and Pajek write characters that they cannot hold."""

import re
import sys
from html.entities import html5

_ENTITY = re.compile(r"&(?:#([0-9]{1,8})|#[xX]([0-9a-fA-F]{1,8})|(\w+;))(?(3)|;)")
_SURROGATES = range(0xD800, 0xE000)


def decoded(text: str, named: bool) -> str:
    """In one pass, so that `&amp;#65;` gives `&#65;`. Entities with a name are decoded only if `named`.

    `html.unescape` would drop control characters, and take the `&copy` of a URL for an entity.
    """

    def character(entity: re.Match[str]) -> str:
        decimal, hexadecimal, name = entity.groups()
        if name:
            return html5.get(name, entity[0]) if named else entity[0]
        code = int(decimal) if decimal else int(hexadecimal, 16)
        return chr(code) if code <= sys.maxunicode and code not in _SURROGATES else entity[0]

    return _ENTITY.sub(character, text) if "&" in text else text
