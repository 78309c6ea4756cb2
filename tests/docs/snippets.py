"""Runs the code of one page, in order, in an empty folder: python snippets.py PAGE"""

import doctest
import os
import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path


def blocks_of(page):
    """Each one's language, the file that it is to be saved as, and its text."""
    return re.findall(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```', page.read_text(), re.S | re.M)


def run(blocks):
    names = {"__name__": "__main__"}
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, file, text in blocks:
        if file:
            Path(file).write_text(text)
        if language == "python":
            exec(compile(text, file or "<snippet>", "exec"), names)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, "snippet", None, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names |= examples.globs
        elif language == "sh":
            subprocess.run(["sh", "-e", "-c", text], stdin=subprocess.DEVNULL, check=True)


if __name__ == "__main__":
    found = blocks_of(Path(sys.argv[1]))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run(found)
