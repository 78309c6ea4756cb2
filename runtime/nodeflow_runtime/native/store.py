"""The folder of machine code: one file for each stamp.

A file appears by an atomic rename and carries a checksum, so processes can share the folder without a lock.
If it cannot be read or written, we just compile.
"""

import os
from contextlib import suppress

import xxhash

from nodeflow_runtime.code_folder import folder

# Every edit of a kernel leaves a file of some 100 kB. Beyond this many, those used longest ago are removed.
_MOST_FILES = 2000
_CHECKSUM_BYTES = 8


def load(key: str) -> bytes | None:
    path = folder() / f"{key}.code"
    try:
        content = path.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(path)
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return code if checksum == xxhash.xxh3_64_digest(code) else None


def save(key: str, code: bytes) -> None:
    draft = folder() / f"{key}-{os.urandom(6).hex()}.code"
    with suppress(OSError):
        try:
            folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.write_bytes(xxhash.xxh3_64_digest(code) + code)
            draft.replace(folder() / f"{key}.code")
        finally:
            draft.unlink(missing_ok=True)
        if len(files := list(folder().glob("*.code"))) > _MOST_FILES:
            for path in sorted(files, key=lambda path: path.stat().st_mtime)[:-_MOST_FILES]:
                path.unlink(missing_ok=True)
