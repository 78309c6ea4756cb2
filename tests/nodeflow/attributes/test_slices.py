"""Slices by a column, against pandas."""

import io
import pickle
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest

import nodeflow as nf
from helpers import ROOT, edge_set, nodeflow, python


@pytest.fixture(scope="module")
def payments():
    rng, rows = np.random.default_rng(0), 1500
    seconds = rng.integers(400 * 86_400, size=rows)
    return pd.DataFrame(
        {
            "source": (rng.random(rows) ** 2 * 30).astype(int) * 2,
            "target": rng.integers(12, size=rows) * 2,
            "amount": rng.integers(1, 6, rows),
            "when": pd.Timestamp("2023-11-20") + pd.to_timedelta(seconds, "s"),
            "kind": rng.choice(["card", "cash", "wire"], rows),
        }
    )


def totals(frame, directed=True, rule="sum"):
    if not directed:
        back = frame[frame.source != frame.target].rename(columns={"source": "target", "target": "source"})
        frame = pd.concat([frame, back])
    return frame.groupby(["source", "target"]).amount.agg(rule).to_dict()


def along(values):
    """A path whose edge from i has the value i of these."""
    return nf.Graph.from_edges([(i, i + 1) for i in range(len(values))], attributes={"x": values})


def kept(graph):
    return graph.edge_data["source"].to_pylist()


@pytest.mark.parametrize(("order", "rule"), [("none", None), ("random", None), ("rcm", "max")])
@pytest.mark.parametrize("directed", [True, False])
def test_each_month_has_its_own_rows(payments, directed, order, rule):
    graph = nf.Graph.from_pandas(payments, weight="amount", directed=directed, duplicates=rule, attributes=True)
    months = list(nf.order(graph, order).graph.windows("when", every="month"))
    for month, (period, rows) in zip(months, payments.groupby(payments.when.dt.to_period("M")), strict=True):
        assert month.period == (period.start_time, (period + 1).start_time)
        assert edge_set(month) == totals(rows, directed, rule or "sum")
        assert month.edge_data["kind"].to_pylist() == rows.kind.tolist()
        assert month.labels.tolist() == graph.labels.tolist() and month.info()["order"] == order
    assert edge_set(graph.between("when", *month.period)) == edge_set(month)
    lengths = (nx.DiGraph if directed else nx.Graph)()
    lengths.add_weighted_edges_from((*pair, w) for pair, w in totals(rows, directed, rule or "min").items())
    reached = {node: length for node, length in nf.sssp(month, 0) if length < np.inf}
    assert reached == nx.single_source_dijkstra_path_length(lengths, 0)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "+05:30"])
@pytest.mark.parametrize(
    ("every", "theirs"),
    [("year", "YS"), ("quarter", "QS"), ("6 months", None), ("weekly", "W-MON"), ("10 days", "10D"), ("day", "D")],
)
def test_periods_follow_the_calendar_of_the_columns_zone(payments, zone, every, theirs):
    frame = payments[payments.when < "2023-12-10"] if every == "day" else payments
    if zone:
        frame = frame.assign(when=frame.when.dt.tz_localize("UTC").dt.tz_convert(zone))
    found = nf.Graph.from_pandas(frame, attributes=True).windows("when", every)
    sizes = {each.period[0]: len(each.edge_data) for each in found}
    if theirs is None:
        assert [(start.year, start.month) for start in sizes] == [(2023, 7), (2024, 1), (2024, 7)]
    else:
        assert sizes == frame.resample(theirs, on="when", closed="left", label="left").size().to_dict()


def test_hours_keep_their_length_when_the_clocks_go_back():
    times = pd.Series(pd.date_range("2024-10-27 01:10", periods=8, freq="30min", tz="Europe/Berlin"))
    assert list(map(kept, along(times).windows("x", timedelta(hours=1)))) == [[0, 1], [2, 3], [4, 5], [6, 7]]


def test_steps_in_numbers():
    found = along([0.3, 0.05, 0.1, 0.39]).windows("x", 0.1)
    assert [(each.period, kept(each)) for each in found] == [
        ((0, 0.1), [1]), ((0.1, 0.2), [2]), ((0.2, 0.3), []), ((0.3, 0.4), [0, 3]),
    ]  # fmt: skip
    assert list(map(kept, along(np.array([127, -128], np.int8)).windows("x", 100))) == [[1], [], [], [0]]
    assert kept(along([2**62, 2**62 + 1]).between("x", 2**62 + 1)) == [1]
    assert kept(along([Decimal("0.10"), Decimal("0.30")]).between("x", 0.1, 0.3)) == [0]
    assert list(along([1]).between("x", 5).windows("x", 1)) == []


@pytest.mark.parametrize(
    "start",
    [
        "2024-03-14", "2024/3/14", "14/03/2024", "3/14/2024", "14.3.2024", "14 March 2024", "March 14th, 2024",
        "Thu, 14 Mar 2024", "14-Mar-24", "20240314", "2024-03-13 11:30 PM", "2024-03-13T12:00:00.5", "2024年3月14日",
        date(2024, 3, 14), datetime(2024, 3, 13, 0, 0, 1), np.datetime64("2024-03-14"), pd.Timestamp("2024-03-14"),
    ],
)  # fmt: skip
def test_a_bound_as_people_write_it(start):
    graph = along([date(2024, 3, 13), date(2024, 3, 14), date(2024, 3, 31), date(2024, 4, 1)])
    assert kept(graph.between("x", start, "April 2024")) == kept(graph.between("x", start, "2024-04")) == [1, 2]


@pytest.mark.parametrize(
    "values",
    [
        ["31/01/2024", "01/02/2024", "01/03/2024"],
        ["1/31/2024 11:59 PM", "2/1/2024 12:00 AM", "3/1/2024 12:00 AM"],
        ["2024-02-01 00:30+01:00", "31 Jan 2024 23:30:00 -0100", "2024-03-01T00:00Z"],
        ["2024-01", "2024-02", "2024-03"],
        [20240131, 20240201, 20240301],
        [1706745599, 1706745600, 1709251200],
        [1706745599999, 1706745600000, 1709251200000],
        [1706745599.5, 1706745600.0, 1709251200.0],
    ],
)
def test_a_column_as_people_write_it(values):
    assert kept(along(values).between("x", "2024-02", "2024-03")) == [1]
    assert list(map(kept, along(values).windows("x", "month"))) == [[0], [1], [2]]


def test_rows_without_a_value_are_left_out_with_a_warning():
    graph = along([1.0, None, np.nan, 2.0])
    with pytest.warns(UserWarning, match="Rows without a 'x' are left out: 2"):
        assert kept(graph.between("x")) == [0, 3]
    with pytest.warns(UserWarning, match="left out: 2"):
        assert list(map(kept, graph.windows("x", 1))) == [[0], [3]]


DAYS = [date(2024, 3, 4)]


@pytest.mark.parametrize(
    ("values", "call", "says"),
    [
        (DAYS, lambda g: g.between("x", "03/04/2024"), "may be 3 April 2024 or 4 March 2024: write it as year-month"),
        (DAYS, lambda g: g.between("x", "30 Feb 2024"), "is no date"),
        (DAYS, lambda g: g.between("x", 2024), "holds dates"),
        (DAYS, lambda g: g.between("x", "2025", "2024"), "is after the end"),
        (DAYS, lambda g: g.between("x", datetime(2024, 1, 1, tzinfo=UTC)), "has a time zone"),
        (DAYS, lambda g: g.between("y"), "no attribute 'y': they have 'x'"),
        (DAYS, lambda g: g.windows("x", "hour"), "whole days"),
        (DAYS, lambda g: g.windows("x", "1m"), "The units are"),
        (DAYS, lambda g: g.weighted_by("x"), "must be numbers"),
        ([*DAYS, date.max], lambda g: g.windows("x", "year"), "pass the year 9999"),
        (["03/04/2024"], lambda g: g.windows("x", "month"), 'may be 3 April.*dates="dmy" or dates="mdy"'),
        (["13/04/2024", "04/13/2024"], lambda g: g.between("x", "2024-01"), "'04/13/2024' is no date in the order dmy"),
        ([1, 2], lambda g: g.windows("x", "month"), "neither Unix times"),
        ([1, 2], lambda g: g.windows("x", 0), "above 0"),
        ([1, None], lambda g: g.weighted_by("x"), "from row 2"),
        (["$5"], lambda g: g.weighted_by("x"), r"no number.*\$5"),
        ([1], lambda g: g.filter_edges(pc.field("y") > 1), r"The edges have x \(int64\)"),
        ([1], lambda g: g.filter_edges(pc.field("x") + 1), "true or false"),
        ([1], lambda g: g.quotient([0, 1]).between("x"), 'give attributes="x"'),
    ],
)
def test_what_cannot_be_sliced_is_named(values, call, says):
    with pytest.raises(nf.InputError, match=says):
        call(along(values))


def test_weights_and_filters(payments):
    graph = nf.order(nf.Graph.from_pandas(payments, attributes=True), "random").graph
    assert edge_set(graph.weighted_by("amount", "min")) == totals(payments, rule="min")
    graph, rows = graph.weighted_by("amount"), payments.query("kind == 'card' and source < 20 and amount > 2")
    expression = (pc.field("kind") == "card") & (pc.field("source") < 20) & (pc.field("weight") > 2)
    mask = graph.to_pandas().eval("kind == 'card' and source < 20 and amount > 2")
    assert edge_set(graph.filter_edges(expression)) == edge_set(graph.filter_edges(mask)) == totals(rows)
    heavy = graph.filter_edges(lambda source, target, weight: weight > 40)
    assert totals(heavy.to_pandas()) == edge_set(heavy) == {k: w for k, w in totals(payments).items() if w > 40}
    assert graph.between("when", "2030").between("weight", 1).filter_edges(expression).edges == 0
    plain = nf.Graph.from_pandas(payments, weight="amount")
    assert edge_set(plain.filter_edges(pc.field("weight") > 40)) == edge_set(heavy)
    assert edge_set(plain.between("weight", 41)) == edge_set(heavy)


def test_attributes_follow_every_operation(payments):
    graph = nf.Graph.from_pandas(payments, weight="amount", attributes=True)
    graph = graph.with_node_data(pa.table({"node": graph.labels, "twice": 2 * graph.labels}))
    ordering = nf.order(graph, "random")
    position = ordering.to_dict()
    for made, rows, directed in [
        (ordering.graph.subgraph([0, 4, 6, 40]), payments[payments.iloc[:, :2].isin([0, 4, 6, 40]).all(axis=1)], True),
        (graph.reverse(), payments.assign(source=payments.target, target=payments.source), True),
        (graph.to_undirected(), payments, False),
        (graph.unweighted().weighted_by("amount"), payments, True),
        (pickle.loads(pickle.dumps(ordering.graph)), payments, True),
        (ordering.renumbered, payments.assign(**{e: payments[e].map(position) for e in ("source", "target")}), True),
    ]:
        assert made.to_pandas()[list(rows)].to_numpy().tolist() == rows.to_numpy().tolist()
        assert edge_set(made.between("when", "2024-06")) == totals(rows[rows.when >= "2024-06"], directed)
        labels = graph.labels[ordering.node_at] if made is ordering.renumbered else made.labels
        assert made.node_data["twice"].to_pylist() == (2 * labels).tolist()


def test_slices_on_the_command_line(payments, tmp_path):
    payments.to_csv(path := tmp_path / "paid.csv", index=False)
    options = "--between", "when", "March 2024", "", "--where", "kind=card,cash", "--weighted-by", "amount"
    done = nodeflow("run", "pagerank", path, *options, "--windows", "when", "quarter", "-o", "-")
    found = pd.read_csv(io.StringIO(done.stdout))
    rows = payments[(payments.when >= "2024-03") & (payments.kind != "wire")]
    assert found.period.str[:10].unique().tolist() == ["2024-01-01", "2024-04-01", "2024-07-01", "2024-10-01"]
    for (_, ranks), (_, some) in zip(found.groupby("period"), rows.groupby(rows.when.dt.quarter), strict=True):
        theirs = nx.DiGraph()
        theirs.add_nodes_from(payments.source)
        theirs.add_weighted_edges_from((*pair, weight) for pair, weight in totals(some).items())
        assert ranks.set_index("node").score.to_dict() == pytest.approx(nx.pagerank(theirs, tol=1e-10), abs=1e-6)
    sliced = nf.read(path, between=("when", "2024-03", None), where="kind=card,cash", weighted_by="amount")
    assert edge_set(sliced) == totals(rows) and sliced.edge_data.column_names == ["source", "target", "weight"]
    with pytest.warns(UserWarning, match="No row's 'kind' is 'crad'"):
        nf.read(path, where="kind=crad")


def test_an_apps_own_parameter_wins_over_the_new_options(saved):
    script = "import nodeflow as nf\n@nf.app(gives='number')\ndef f(run, between: int = 0, windows: int = 0): "
    app = saved(f"{script}return between + windows", "f.py")
    done = nodeflow("run", app, "karate", "--between", 40, "--windows", 2)
    assert done.stdout.split()[-1] == "42"


def test_the_example_of_payments(payments, tmp_path):
    frame = payments.rename(columns={"source": "payer", "target": "payee"})
    frame.assign(when=frame.when.dt.strftime("%d/%m/%Y")).to_csv(path := tmp_path / "paid.csv", index=False)
    example = ROOT / "examples/payments.py"
    lines = python(f"import runpy, sys; sys.argv[1:] = [{str(path)!r}]; runpy.run_path({str(example)!r})").splitlines()
    for line, (month, rows) in zip(lines, payments.groupby(payments.when.dt.to_period("M")), strict=True):
        theirs = nx.from_pandas_edgelist(rows, edge_attr="amount", create_using=nx.MultiDiGraph)
        ranks = nx.pagerank(theirs, weight="amount", tol=1e-10)
        assert line.startswith(f"{month}: {len(rows)} payments") and line.split()[-1] == str(max(ranks, key=ranks.get))


def test_periods_with_different_columns_make_no_ragged_table(saved, tmp_path):
    club = "".join(f"{a},{b},1\n" for a, b in nf.read("karate").to_pandas().to_numpy())
    path, output = saved("source,target,t\n0,1,0\n" + club, "club.csv"), tmp_path / "levels.csv"
    done = nodeflow("run", "communities", path, "--levels", "--windows", "t", 1, "-o", output, status=2)
    assert "cannot be one table" in done.stderr and not output.exists()


def test_weighted_degrees_of_an_empty_period_fit_a_parquet_file(saved, tmp_path):
    path, output = saved("source,target,weight,t\na,b,1.5,0\na,b,2,2\n", "paid.csv"), tmp_path / "degrees.parquet"
    nodeflow("run", "degree", path, "--weighted", "--windows", "t", 1, "-o", output)
    assert pd.read_parquet(output).degree.tolist() == [1.5, 1.5, 0, 0, 2, 2]
