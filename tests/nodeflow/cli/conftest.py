import pytest

from nodeflow.cli import exit_status


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """The command inside this process, which is much quicker. Returns its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        code = exit_status(line.split())
        out, err = capfd.readouterr()
        assert code == status, err
        return out, err

    return run
