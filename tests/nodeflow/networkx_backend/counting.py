"""A pytest plug-in for NetworkX's own tests. It counts those that pass after really calling nodeflow."""

from collections import Counter

import pytest

from nodeflow.networkx_backend import adapters

calls, tally, reasons = Counter(), Counter(), Counter()


@pytest.fixture(autouse=True)
def count_calls(monkeypatch, request):
    def call(name, args, kwargs, original=adapters.call):
        calls[request.node.nodeid] += 1
        return original(name, args, kwargs)

    monkeypatch.setattr(adapters, "call", call)


def pytest_runtest_logreport(report):
    if hasattr(report, "wasxfail"):
        reasons[report.wasxfail.removeprefix("reason: ")] += 1
    elif report.when == "call" and report.passed and calls[report.nodeid]:
        tally["ran"] += 1


def pytest_terminal_summary(terminalreporter):
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"excluded {count}: {reason}")
    terminalreporter.write_line(f"{tally['ran']} ran on nodeflow")
