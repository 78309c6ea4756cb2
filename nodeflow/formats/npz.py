"""A sparse matrix from SciPy's `save_npz`."""

import zipfile
import zlib
from typing import BinaryIO

from nodeflow.formats import interop
from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.machine.limits import require_memory


def read(source: Source, options: Reading) -> Edges:
    from scipy.sparse import load_npz

    try:
        with zipfile.ZipFile(source.unpacked().path) as archive:
            if "format.npy" not in archive.namelist():
                raise InputError(f"{source.name} is a spreadsheet or NumPy arrays, not a SciPy matrix: save it as CSV.")
            require_memory(4 * sum(entry.file_size for entry in archive.infolist()), f"Reading {source.name}")
        matrix = load_npz(source.path)  # it refuses pickles, so a file cannot run code
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source.name} is damaged, or is not from SciPy's save_npz ({error}).") from None
    return interop.from_scipy(matrix, options.weighted, what=source.name)


def write(what: Export, file: BinaryIO) -> None:
    from scipy.sparse import save_npz

    if not what.graph.directed:
        what.note("A matrix cannot say that the graph is undirected, so it has each edge both ways.")
    save_npz(file, interop.to_scipy(what.graph))
