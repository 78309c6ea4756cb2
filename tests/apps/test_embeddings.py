"""`propagate` and `fastrp` against matrix products, and the ways in and out for rows of numbers."""

import pickle
from contextlib import nullcontext

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import nodeflow as nf
from helpers import nodeflow, random_graph
from nodeflow.api.front import record_of
from nodeflow.ordering import auto
from nodeflow_runtime.machine import topology

NAMED = nf.Graph.from_edges([("b", "a"), ("a", "c"), ("c", "b"), ("=d", "a")])
ROWS = np.arange(8.0).reshape(4, 2)


def by_matrices(matrix, features, steps, norm, restart, loops):
    matrix = matrix + loops * np.eye(len(matrix))
    leaving, entering = (np.where(sums, sums, 1) for sums in (matrix.sum(axis=1), matrix.sum(axis=0)))
    step = (matrix / {"none": 1, "mean": entering, "symmetric": np.sqrt(np.outer(leaving, entering))}[norm]).T
    rows = features
    for _ in range(steps):
        rows = (1 - restart) * step @ rows + restart * features
    return rows


@pytest.mark.parametrize("norm", ["symmetric", "mean", "none"])
@pytest.mark.parametrize(("directed", "weight"), [(True, "weight"), (False, "weight"), (True, None)])
def test_propagate_is_the_matrix_product(norm, directed, weight, pool):
    reference, rng = random_graph(3, directed), np.random.default_rng(0)
    graph = nf.Graph.from_networkx(reference, weight)
    matrix = nx.to_numpy_array(reference, graph.labels.tolist(), weight=weight)
    for columns, dtype, steps, restart, loops, options in [
        (1, np.float64, 1, 0, False, {}),
        (3, np.float32, 0, 0, False, {}),
        (127, np.float32, 3, 0.2, True, {"order": "random", "runtime": pool}),
        (63, np.float64, 2, 0, True, {"order": "cn", "neighbors": "community"}),
    ]:
        features = rng.random((graph.nodes, columns)).astype(dtype)
        before = features.copy()
        ours = np.asarray(nf.propagate(graph, features, steps, norm, restart, loops, **options))
        assert ours.dtype == dtype and (features == before).all()
        expected = by_matrices(matrix, features, steps, norm, restart, loops)
        np.testing.assert_allclose(ours, expected, rtol=50 * np.finfo(dtype).eps)


def test_features_may_come_in_many_forms(tmp_path):
    class Tensor:  # simulated: the methods of PyTorch's that are used
        device = type("Device", (), {"type": "cpu"})
        detach = to_dense = lambda self: self
        element_size, numpy = lambda self: 8, lambda self: ROWS

    same = nf.propagate(NAMED, ROWS, steps=0)
    files = [tmp_path / f"rows{ending}" for ending in (".npy", ".vec", ".csv", ".tsv", ".jsonl", ".parquet")]
    for file in files:
        with pytest.warns(match="apostrophe") if file.suffix == ".csv" else nullcontext():
            same.save(file)
    frame = pd.DataFrame(ROWS, NAMED.labels)[::-1]
    arrays = [np.asfortranarray(ROWS), ROWS.astype(int), ROWS.tolist(), np.load(files[0], mmap_mode="r"), Tensor()]
    by_label = [frame, dict(zip(frame.index, frame.to_numpy(), strict=True)), pickle.loads(pickle.dumps(same))]
    expected = NAMED.to_scipy().T @ ROWS
    for features in (*arrays, scipy.sparse.csr_array(ROWS), *by_label, *files):
        assert (np.asarray(nf.propagate(NAMED, features, norm="none", order="degree")) == expected).all()


@pytest.mark.parametrize(
    ("features", "message"),
    [
        (ROWS.T, r"each of the 4 nodes, but its shape is \(2, 4\): transpose it"),
        (ROWS[:, :0], r"shape is \(4, 0\)"),
        (ROWS[:, :, None], r"shape is \(4, 2, 1\)"),
        (np.where(ROWS == 3, np.nan, ROWS), f"in 1 of its rows: node '{NAMED.labels[1]}' has nan in column 1"),
        (np.ma.masked_greater(ROWS, 4), "missing or infinite values in 2 of its rows"),
        (pd.DataFrame({"x": pd.array([1, None, 2, 3]), "y": 0.5}, [*"abc", "=d"]), "node 'b' has nan"),
        (pd.DataFrame(ROWS[:3], list("abc")), "has '=d' 0 times"),
        ([[1, 2], [3], [4], [5]], "same length"),
        (list("wxyz"), "real numbers"),
        ("nowhere.npy", "No such file"),
    ],
)
def test_bad_features_are_refused(features, message):
    with pytest.raises(nf.InputError, match=message):
        nf.propagate(NAMED, features)


@pytest.mark.parametrize("nodes", [[], [1, 2]])
def test_propagate_without_nodes_or_edges(nodes, tmp_path):
    graph, features = nf.Graph.from_edges([], nodes=nodes), np.ones((len(nodes), 3))
    result = nf.propagate(graph, features, restart=0.25, output=tmp_path / "rows.csv")
    assert result.shape == features.shape and (result.values == 0.25).all()
    assert (tmp_path / "rows.csv").read_text().startswith("node,feature_0,feature_1,feature_2\n")


def test_other_refusals_and_warnings(tmp_path):
    with pytest.raises(nf.RunError, match=r"fastrp, whose result is 1\d\d.* TB, needs about"):
        nf.fastrp("karate", 10**12)
    with pytest.raises(nf.InputError, match="step_weights must be numbers"):
        nf.fastrp("karate", step_weights="0,0")
    with pytest.raises(nf.InputError, match="not defined on negative weights"):
        nf.propagate(nf.Graph.from_edges([(0, 1)], [-1]), [1, 1])
    with pytest.warns(match="too large for float32"):
        nf.propagate("karate", np.ones(34, np.float32), 60, "none")
    with pytest.raises(nf.InputError, match="'a b' is not one word"):
        nf.fastrp(nf.Graph.from_edges([("a b", "c")]), output=tmp_path / "words.txt")
    with pytest.raises(nf.InputError, match="Cannot tell the format"):
        nf.degree("karate", output=tmp_path / "degrees.npy")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("directed", "beta"), [(False, 0), (True, -0.5)])
def test_fastrp_is_the_papers_formula_in_any_order(directed, beta, pools):
    reference = random_graph(5, directed)
    graph = nf.Graph.from_networkx(reference, "weight")
    matrix = nx.to_numpy_array(reference, graph.labels.tolist())
    matrix = matrix + matrix.T if directed else matrix
    degrees = np.where(matrix.any(axis=1), matrix.sum(axis=1), 1)[:, None]
    # Where every node has only a loop, a step leaves the random rows as they are.
    loops = nf.Graph.from_edges([(v, v) for v in range(graph.nodes)])
    rows = np.sign(nf.fastrp(loops, 100, [1], seed=4).values)
    assert np.unique(rows, return_counts=True)[1] / rows.size == pytest.approx([1 / 8, 3 / 4, 1 / 8], abs=0.02)
    rows, expected = rows * degrees**beta, 0
    for weight in (0.5, 0, 1, 2):
        rows = matrix @ rows / degrees
        expected += weight * rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-30)

    def ours(**options):
        return np.asarray(nf.fastrp(graph, 100, (0.5, 0, 1, 2), beta=beta, **{"seed": 4} | options))

    for options in ({}, {"order": "random", "runtime": pools[2]}):
        np.testing.assert_allclose(ours(**options), expected, atol=2e-6)
    assert (ours() == ours(runtime=pools[5])).all() and not np.allclose(ours(), ours(seed=5), atol=0.01)


def test_the_nearest_nodes_are_those_of_the_same_cave():
    vectors = nf.fastrp(nf.Graph.from_networkx(nx.connected_caveman_graph(6, 8)))
    nodes, cosines = zip(*vectors.nearest(12, k=7), strict=True)
    assert set(nodes) == set(range(8, 16)) - {12} and list(cosines) == sorted(cosines, reverse=True)
    a, b = np.array(vectors[12]), np.array(vectors[nodes[0]])
    assert cosines[0] == pytest.approx(a @ b / np.sqrt(a @ a * (b @ b)), abs=1e-5)


def test_the_commands_feed_each_other(tmp_path):
    nodeflow("run", "fastrp", "karate", "--dimensions", 9, "-o", "in.txt", cwd=tmp_path)
    heading, *lines = (tmp_path / "in.txt").read_text().splitlines()
    table = np.array([line.split(" ") for line in lines], np.float32)
    assert heading == "34 9" and (table == np.column_stack((range(34), nf.fastrp("karate", 9)))).all()
    nodeflow("run", "propagate", "karate", "--features", "in.txt", "--norm", "none", "-o", "out.npy", cwd=tmp_path)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), nf.read("karate").to_scipy() @ table[:, 1:], atol=1e-5)


def test_a_users_kernel_adds_rows(pool):
    @nf.kernel
    def add(v, g, rows, sums):
        g.out.add_rows(v, rows, sums[v])

    @nf.app(gives="embedding")
    def summed(run, rows: nf.NodeFeatures, wider: int = 0):
        sums = run.array(rows.dtype, 1, (run.nodes, rows.shape[1] + wider))
        run.for_each(add, run.graph, rows, sums)
        return sums

    assert (summed(NAMED, ROWS, order="random", runtime=pool).values == 1 + NAMED.to_scipy() @ ROWS).all()
    with pytest.raises(nf.RunError, match="as wide as the rows"):
        summed(NAMED, ROWS, wider=1, runtime=pool)


def test_auto_weighs_the_width_of_a_row():
    cave, rng = np.array(np.triu_indices(10, 1)).T, np.random.default_rng(0)
    ends = rng.permutation(20_000)[(cave + 10 * np.arange(2000)[:, None, None]).reshape(-1, 2)]
    graph, machine = record_of(nf.Graph.from_edges(ends, directed=False)).adjacency, topology.detect()
    assert auto.choose(graph, machine, 2, 1000)[0] == "none"
    assert auto.choose(graph, machine, 2, 1000, row_bytes=1 << 17)[0] == "cn"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.csv", "node;age;score\nb;45;1,5\n  \na;31;0\n"),
        ("f.csv", "node\tage\tscore\nb\t45\t1.5\na\t31\tFalse\n"),
        ("f.csv", "node, age, score,\n b , 45, 1.5,\na ,31,0,\n"),
        ("f.csv", ",node,age,score\n0,b,45,1.5\n1,a,31,0\n"),
        ("f.csv", ",0,1\nb,45,1.5\na,31,0\n"),
        ("f.csv", "Members\n\n,member,age,score\n,b,45,1.5\n,a,31,0\n"),
        ("f.txt", "b 45 1.5\na 31 0\n"),
        ("f.vec", "2 2\nb 45 1.5 \na 31 0 \n"),
    ],
    ids=range(8),
)
def test_a_file_of_features_is_read_as_other_tables_are(saved, name, text):
    spread = nf.propagate(nf.Graph.from_edges([("a", "b")], directed=False), saved(text, name))
    assert (spread["a"], spread["b"]) == ((45, 1.5), (31, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,age\na,1,5\nb,2,5\n", "line 2: the row has 3 fields, where 2 are expected"),
        ("node,age,town\na,1,2\nb,2,Rome\n", "line 3: 'Rome' in the column 'town' is not a number"),
        ("node,age,score\na,1\nb,2,NA\n", "missing or infinite values in 2 of its rows"),
        ("node;age\na;1,200\nb;2\n", "may mark thousands"),
    ],
    ids=range(4),
)
def test_a_bad_file_of_features_is_refused(saved, text, message):
    with pytest.raises(nf.InputError, match=message):
        nf.propagate(nf.Graph.from_edges([("a", "b")]), saved(text, "f.csv"))


@pytest.mark.parametrize("form", ["to_pandas", "to_polars", "to_arrow"])
@pytest.mark.parametrize("labels", [[0, 1, 2], ["a", "b", "c"]])
def test_a_frames_column_of_nodes_is_no_feature(form, labels):
    graph, rows = nf.Graph.from_edges([], nodes=labels), [[5, 6], [7, 8], [9, 4]]
    frame = getattr(nf.propagate(graph, rows, steps=0), form)()[::-1]
    assert nf.propagate(graph, frame, steps=0).values.tolist() == rows


def test_a_parquet_file_of_features_may_have_the_labels_in_its_index(tmp_path):
    pd.DataFrame(ROWS, NAMED.labels, ["p", "q"])[::-1].to_parquet(tmp_path / "rows.parquet")
    assert (nf.propagate(NAMED, tmp_path / "rows.parquet", steps=0).values == ROWS).all()


def test_a_column_of_arrow_is_one_feature():
    assert nf.propagate(NAMED, pa.chunked_array([[5, 6], [7, 8]]), steps=0).values.tolist() == [[5], [6], [7], [8]]
