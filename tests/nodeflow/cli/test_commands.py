import gzip
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from helpers import NODEFLOW, nodeflow

FRIENDS = "from,to\nann,bob\nbob,cy\ncy,ann\ncy,dee\n"


def test_the_main_job_writes_scores_and_a_report(tmp_path):
    done = nodeflow(
        "run",
        "pagerank",
        "karate",
        "--order",
        "cn",
        "--sched",
        "deg",
        "--workers",
        2,
        "-o",
        "s.csv",
        "--report",
        "r.json",
        cwd=tmp_path,
    )
    expected = nx.pagerank(nx.karate_club_graph(), weight=None, tol=1e-12)
    assert dict(pd.read_csv(tmp_path / "s.csv").to_numpy()) == pytest.approx(expected, abs=1e-6)
    assert done.stdout == "" and "pagerank on karate: 34 nodes, 78 edges" in done.stderr
    report = json.loads((tmp_path / "r.json").read_text())
    assert (
        report.items() >= {"schema": 1, "app": "pagerank", "order": "cn", "sched": "deg", "dispatch": "dynamic"}.items()
    )
    assert report["seconds"].pop("total") == pytest.approx(sum(report["seconds"].values()))
    assert list(report["seconds"]) == ["read", "order", "start", "compute", "write"]
    for share in ("time_share", "degree_share", "node_share"):
        assert sum(worker[share] for worker in report["workers"]) == pytest.approx(1)
    assert ("cache_misses" in report["workers"][0]) == (report["hardware_counters"] == "measured")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.json", "s.csv"]


def test_pipes_in_and_out():
    done = subprocess.run(
        [NODEFLOW, "run", "bfs", "-", "--source", "bob", "-o", "-"],
        input=gzip.compress(FRIENDS.encode()),
        capture_output=True,
    )
    assert done.stdout == b"node,distance\nann,2\nbob,0\ncy,1\ndee,2\n"


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(
        [NODEFLOW, "run", "walks", "social-s", "-o", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline() == b"source,walk,step,node\n"
        process.stdout.close()
        assert b"Error" not in process.stderr.read() and process.wait() == 0


def output_and_imports(*args):
    done = subprocess.run([sys.executable, "-X", "importtime", NODEFLOW, *args], capture_output=True, text=True)
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_neither_numba_nor_textual():
    output, imported = output_and_imports("run", "katz", "--help")
    assert "beta" in output and "numpy" in imported and not imported & {"numba", "textual", "pyarrow", "scipy"}


def test_writing_scores_imports_nothing_slow():
    output, imported = output_and_imports("run", "pagerank", "karate", "-o", "-")
    assert len(output.split()) == 35 and "pyarrow" in imported
    assert not imported & {"pandas", "pyarrow.compute", "pydantic"}


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("run pagerank missing.txt", "No such file: missing.txt"),
        ("run pagerank karat", "The built-ins are karate"),
        ("run pagerank .", "is a directory"),
        ("run page_rank karate", "Unknown app 'page_rank'"),
        ("run pagerank karate --order best", "Unknown order 'best': choose from auto"),
        ("run pagerank karate --sched fair", "Unknown sched 'fair': choose from nodes, deg, adaptive"),
        ("run pagerank karate --workers 0", "workers must be at least 1"),
        ("run pagerank karate --workers two", "--workers"),
        ("run pagerank karate --beta 1", "--beta"),
        ("run pagerank karate --cache-size big", "cache_size must be a size"),
        ("run pagerank karate --order degree --neighbors community", "needs an ordering that finds communities"),
        ("run pagerank bad.txt", "bad.txt, line 2"),
        ("run pagerank f.csv -o f.csv", "Will not write over f.csv"),
        ("run pagerank f.csv -o a.csv --report a.csv", "Will not write over a.csv"),
        ("run pagerank bad.txt -o nowhere/out.csv", "nowhere does not exist"),
        ("run pagerank f.csv -o out.xlsx", "end it with .csv"),
        ("run bfs f.csv", "needs a value for 'source'"),
        ("run bfs f.csv --source anne", "did you mean 'ann'"),
        ("run sssp f.csv --source ann", "weight"),
        ("run bad.py karate", "bad.py, line 1"),
        ("watch pagerank karate", "needs a terminal"),
        ("replay f.csv", "not a nodeflow trace"),
        ("plan karate --machine cray", "Unknown machine 'cray'"),
        ("convert karate out.xyz", "give --to"),
        ("partition karate", "--parts"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(cli, saved, line, says):
    saved(FRIENDS, "f.csv"), saved("1 2\n3\n", "bad.txt"), saved("def (", "bad.py")
    out, err = cli(line, status=2)
    [error] = [line for line in err.splitlines() if not line.startswith("[")]
    assert says in error and error.startswith("Error: ") and out == ""


def test_labels_cannot_steer_the_terminal(cli, saved):
    saved("\x1b[31mred,[bold]x\n")
    out, err = cli("run pagerank graph.txt")
    assert "\x1b" not in out + err and "\\x1b[31mred" in out and "[bold]x" in out


def test_info(cli, saved):
    saved("1 2\n1 2\n2 2\n3 1\n")
    facts = json.loads(cli("info graph.txt --json")[0])
    assert (
        facts.items()
        >= {"nodes": 3, "edges": 3, "directed": True, "weighted": False, "self_loops": 1, "duplicates": 1}.items()
    )
    assert "degree skew  max / mean 1.5" in cli("info graph.txt")[0]


def test_order_compares_plots_and_writes(cli, tmp_path):
    out, _ = cli("order karate --order random,cn --plot m.png")
    assert [line.split()[0] for line in out.splitlines()[2:5]] == ["none", "random", "cn"] and "Simulated" in out
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
    cli("order karate --order rabbit -o p.csv")
    assert sorted(pd.read_csv(tmp_path / "p.csv").position) == list(range(34))
    assert "order custom" in cli("run pagerank karate --order p.csv")[1]


def test_convert_writes_the_map_that_undoes_it(cli, saved, tmp_path):
    saved(FRIENDS)
    cli("convert graph.txt out.mtx --order random")
    name_of = dict(pd.read_csv(tmp_path / "out.mtx.map.csv")[["position", "node"]].to_numpy())
    rows = [map(int, line.split()) for line in (tmp_path / "out.mtx").read_text().splitlines()[2:]]
    assert {f"{name_of[u]},{name_of[v]}" for u, v in rows} == set(FRIENDS.split()[1:])


def test_plan_by_hand_and_from_a_saved_machine(cli, saved):
    saved("".join(f"0 {v}\n" for v in range(1, 8)))
    saved(cli("machine --machine numa4 --json")[0], "server.json")
    plan = json.loads(cli("plan graph.txt --undirected --machine server.json --workers 2 --order none --json")[0])
    by_nodes, by_degree = plan["plans"]
    assert plan["predicted"] and [worker["numa_node"] for worker in by_nodes["workers"]] == [0, 1]
    shares = [[worker["degree_share"] for worker in way["workers"]] for way in (by_nodes, by_degree)]
    assert shares[0] == [10 / 14, 4 / 14] and by_nodes["cross_numa_share"] == 8 / 14
    assert shares[1] == shares[0]  # at four edges for a node, the hub and three leaves are the first to reach half
    assert "Predicted" in cli("plan karate --machine numa24")[0]


def test_machine(cli):
    assert cli("machine --machine numa24 --workers 200")[0].splitlines()[4].split() == ["0", "0-8", "0-7,192"]


def test_a_second_run_neither_parses_nor_orders(cli, saved, empty_cache, monkeypatch):
    saved(FRIENDS)
    first = cli("run pagerank graph.txt --order cn --iterations 5")[0]
    with monkeypatch.context() as patch:
        patch.delattr("nodeflow.formats.read")
        patch.delattr("nodeflow.job.arrange.compute")
        saved(FRIENDS, "copy.txt")
        assert cli("run pagerank copy.txt --order cn --iterations 5")[0] == first
        assert "Order cn: it is already computed" in cli("run pagerank graph.txt")[1]
    saved(FRIENDS.replace("dee", "eve"))
    assert "eve" in cli("run pagerank graph.txt --order cn")[0]


def test_the_cache_heals_is_capped_and_clears(cli, saved, empty_cache, monkeypatch):
    saved(FRIENDS)
    cli("run pagerank graph.txt --no-cache --order cn")
    assert not empty_cache.exists()
    cli("info graph.txt")
    [entry] = empty_cache.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[:-70])
    assert "damaged cache entry is rebuilt" in cli("info graph.txt")[1] and entry.read_bytes() == whole
    os.utime(entry, (0, 0))
    monkeypatch.setenv("NODEFLOW_CACHE_LIMIT", str(len(whole) + 200))
    cli("info graph.txt --undirected")
    assert not entry.exists() and "graph.txt" in cli("cache")[0]
    (empty_cache / "mine.nfg").touch()
    cli("cache clear")
    assert [path.name for path in empty_cache.iterdir()] == ["mine.nfg"]
    monkeypatch.setenv("NODEFLOW_CACHE", "graph.txt/cache")
    assert "cannot be written" in cli("run pagerank graph.txt")[1]


def test_two_runs_share_an_empty_cache(empty_cache):
    with ThreadPoolExecutor() as threads:
        one, other = threads.map(
            lambda _: nodeflow("run", "components", "social-s", "--order", "degree").stdout, range(2)
        )
    assert one == other and len(list(empty_cache.iterdir())) == 2


def test_dockers_small_dev_shm_is_no_limit():
    mount = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=64k none /dev/shm && exec "$@"', "sh"]
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True).returncode:
        pytest.skip("mounting a small /dev/shm needs root")
    done = subprocess.run(
        [*mount, NODEFLOW, "run", "pagerank", "social-s", "--workers", "2"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_a_trace_replays_even_if_cut_short_and_exports(cli, tmp_path):
    cli("run pagerank karate --workers 2 --dispatch static --trace t.jsonl --report r.json")
    assert f"Imbalance {json.loads((tmp_path / 'r.json').read_text())['imbalance']:.2f}" in cli("replay t.jsonl")[0]
    cli("replay t.jsonl --chrome c.json")
    slices = [event for event in json.loads((tmp_path / "c.json").read_text())["traceEvents"] if event["ph"] == "X"]
    assert {event["tid"] for event in slices} == {0, 1, 2} and [event["name"] for event in slices[:2]] == [
        "read",
        "order",
    ]
    lines = (tmp_path / "t.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "t.jsonl").write_text("".join(lines[:2]) + lines[2][:30])
    assert "cut short" in cli("replay t.jsonl")[0]
    (tmp_path / "t.jsonl").write_text(lines[0].replace("1", "2") + lines[1])
    assert "newer" in cli("replay t.jsonl", status=2)[1]


def test_several_apps_on_one_load(cli, tmp_path):
    rows = cli("run degree,bfs,pagerank karate --source 33 --tol 1e-9 -o -")[0].splitlines()
    assert rows[0] == "node,degree,bfs,pagerank" and rows[1].startswith("0,16,2,0.09699")
    cli("run degree,core-number karate -o club.graphml")
    assert nx.read_graphml(tmp_path / "club.graphml").nodes["33"] == {"degree": 17, "core_number": 4}
    assert "run it alone" in cli("run degree,diameter karate", status=2)[1]
    assert "Unknown app 'dgree'" in cli("run bfs,dgree karate", status=2)[1]


def test_an_ordering_is_not_taken_for_the_app_of_the_same_name(cli):
    assert cli("run --order degree --undirected pagerank karate --top 1")[0].split()[:3] == ["node", "score", "33"]


def test_a_number_and_a_route(cli, saved):
    assert cli("run diameter karate")[0].split() == ["diameter", "5"]
    saved("".join(f"{v} {v + 1}\n" for v in range(30)))
    assert len(cli("run shortest-path graph.txt --source 0 --target 30")[0].splitlines()) == 32
    assert "path does not exist" in cli("run shortest-path graph.txt --source 30 --target 0")[1]


def test_draw(cli, tmp_path):
    cli("draw karate --size betweenness --color communities -o club.svg")
    assert "sized by betweenness; coloured by communities" in (tmp_path / "club.svg").read_text()


def test_info_shows_how_a_file_was_read(cli, saved):
    saved("when,to,from,weight\n9,bob,ann,2.5\n9,bob,ann,1\n9,cy,bob,4\n9,cy,cy,4\n", "g.csv")
    for _ in ("parsed", "cached"):
        out, err = cli("info g.csv --weighted")
        assert "edgelist" in out and "source is from, target is to, weight is weight" in out and "1 merged" in err
        assert "'ann' -> 'bob' (2.5), 'ann' -> 'bob' (1), 'bob' -> 'cy' (4)" in out


def test_each_of_several_apps_reads_as_it_would_alone(cli, saved):
    saved("1 2 40\n1 2 90\n2 3 1\n")
    assert cli("run degree,sssp graph.txt --source 1 -o -")[0].split() == [
        "node,degree,sssp",
        "1,1,0",
        "2,2,40",
        "3,1,41",
    ]
    assert cli("run sssp,degree graph.txt --source 1 --weighted -o -")[0].split()[2] == "2,40,131"
    assert "Unknown order" in cli("run degree,sssp missing.txt --source 1 --order nearby", 2)[1]


def test_an_app_among_others_gets_the_order_that_it_would_get_alone(cli, saved):
    saved("".join(f"{v} {(v + 1) % 60}\n{v} {v * 7 % 60}\n" for v in range(60)))
    alone = cli("run communities graph.txt --undirected -o -")[0].split()[1:]
    cli("run degree graph.txt --undirected --order cn")  # which leaves that order in the cache
    together = cli("run degree,communities graph.txt --undirected -o -")[0].split()[1:]
    assert [row.split(",")[-1] for row in together] == [row.split(",")[-1] for row in alone]


def test_convert_replaces_no_stranger_with_its_map(cli, saved):
    mine = saved("mine", "out.el.map.csv")
    assert "Will not write over" in cli("convert karate out.el", 2)[1] and mine.read_text() == "mine"


def test_convert_keeps_labels_where_the_format_has_them(cli, saved):
    saved("ann bob\nbob cy\n")
    cli("convert graph.txt g.dot")
    assert '"ann" -> "bob";' in Path("g.dot").read_text()
    assert "keeps the labels" in cli("convert graph.txt g.gdf --order degree", 2)[1]


def test_another_librarys_name_for_an_option_gets_a_hint(cli):
    assert "No such option: --alpha. Did you mean --damping?" in cli("run pagerank karate --alpha 0.5", 2)[1]
    assert "--damping" not in cli("run degree karate --alpha=0.5", 2)[1]


def test_what_holds_a_graph_together(cli, saved):
    saved("a b\nb c\nc a\nc d\n", "kite.txt")
    saved("node,kind\na,1\nb,1\nc,2\nd,2\n", "kinds.csv")
    for line, rows in {
        "bridges kite.txt -o -": "source,target,smaller_side c,d,1",
        "articulation-points kite.txt": "node parts c 2",
        "biconnected-components kite.txt": "component nodes 0 3 1 2",
        "biconnected-components kite.txt --edges --top 1": "component rows 0 3",
        "biconnected-components kite.txt -o -": "node,component a,0 b,0 c,0 c,1 d,1",
        "cycles kite.txt --max-length 3 -o -": "cycle,step,node 0,0,a 0,1,b 0,2,c",
        "neighborhoods kite.txt --source d --radius 2 --mode in -o -": "source,target,distance d,d,0 d,c,1 d,b,2",
        "assortativity kite.txt --groups kinds.csv -o -": "assortativity 0",
    }.items():
        assert cli(f"run {line}")[0].split() == rows.split()
