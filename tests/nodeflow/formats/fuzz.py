"""`make fuzz`: damage small files at random. Each must give a graph or an InputError, and soon.

python fuzz.py ROUNDS [SEED]. Set NUMBA_BOUNDSCHECK=1, so that the compiled parsers check every index.
"""

import gzip
import io
import random
import signal
import struct
import sys
import tempfile
import traceback
import warnings
import zipfile
from pathlib import Path

import nodeflow as nf
from nodeflow.formats import edgelist
from nodeflow.formats.nfg import NFG

SECONDS_EACH = 60  # which must allow for compiling
SAMPLES = {
    "a.txt": b"# Undirected\n1 2\n2 3\n30 1\n",
    "a.csv": b'title\nfrom,to,weight\n"a ""b""",c,1.5\r\nc,d,"1,200.5"\n',
    "b.csv": b",a,b\na,0,2\nb,1,0\n",
    "b.txt": b"0 1 0\n0 0 1\n1 0 0\n",
    "c.txt": b"(1, 2) b {'weight': 2}\nb c {}\n",
    "a.adjlist": b"1 2 3\n2 3\n3\n",
    "a.graph": b"3 2 1\n2 5\n1 5 3 1\n2 1\n",
    "a.dimacs": b"c x\np min 2 1\na 1 2 0 3 4\n",
    "a.adj": b"WeightedAdjacencyGraph\n2\n1\n0\n1\n1\n7\n",
    "a.mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% x\n3 3 2\n2 1 1.5\n3 2 +2d0\n",
    "b.mtx": b"%%MatrixMarket matrix array integer general\n2 2\n0\n1\n2\n0\n",
    "c.mtx": b"%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n3 1\n",
    "d.mtx": b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
    "a.gr": struct.pack("<4Q3Q4I3i", 1, 4, 3, 3, 2, 2, 3, 1, 2, 1, 0, 4, 5, 6),
    "b.gr": struct.pack("<4Q2Q2I2d", 1, 8, 2, 2, 1, 2, 1, 0, 0.5, 2),
    "c.csv": b",id,who,,whom\n,1,a,,b\n,2,b,,c\n,3,c,,a\n",
    "d.csv": b"1;2.0;1 200,5\n2;1e+05;3\n3;2;4\n",
    "d.txt": b"Lee,A Roy,B\nKim,C Orr,D\nOrr,D Ito,E\nIto,E Kim,C\n",
    "a.paj": b'*Vector v\n*Vertices 1\n5\n*Network n\n*Vertices 3 1\n1 "a &#65;"\n2 b\n3 c\n*Arcs :1\n1: 1 2 3 [1-2]\n'
    b"*Edges\n2 3 1\n*Arcslist\n1 2 3\n*Matrix\n0 2\n",
    "a.gml": b'graph [ directed 1 node [ id 1 label "&amp;" ] node [ id 2 ] edge [ source 1 target 2 weight 3 ] ]',
    "a.sif": b"a pp b c\nd\n",
    "a.tgf": b"1 a\n2 b\n#\n1 2 3\n",
    "a.gdf": b"nodedef>name,x\n'a',1\nedgedef>node1,node2,weight\na,b,2\n",
    "a.dot": b'digraph { edge [weight=2] a:n -> {b "c" + "d"} [label=<<i>x</i>>] /* y */ subgraph s {e} }',
    "a.json": b'{"nodes": [{"id": 1}, {"id": [2]}], "links": [{"source": 1, "target": [2], "weight": 3}]}',
    "a.gexf": b'<gexf><graph><nodes><node id="a" label="b"/></nodes>'
    b'<edge source="a" target="c" weight="2"/></graph></gexf>',
    "a.graphml": b'<graphml><key id="w" attr.name="weight"/><graph><node id="a"/>'
    b'<edge source="a" target="b"><data key="w">2</data></edge></graph></graphml>',
}
PIECES = [*(bytes([byte]) for byte in b'\0\t\n\r "#%,;-.0{}[]<>\xff'), b"9" * 20, b"1e999", b"NA", b"null", b"\xc3\xa9"]


def damaged(content, draws):
    for _ in range(draws.randint(1, 3)):
        at, other = draws.randint(0, len(content)), draws.randint(0, len(content))
        piece = draws.choice([b"", draws.choice(PIECES), content[other : other + draws.randint(1, 12)]])
        content = content[:at] + piece + content[at + draws.choice([0, 1, 1, 5, len(content)]) :]
    return content


def stored_graphs(folder):
    """The bytes of two .nfg files, which between them have every kind of array."""
    graphs = {
        "a.nfg": nf.Graph.from_edges([("a", "é"), ("a", "é"), ("é", "c"), ("c", "c")], [1, 2, 3, 4]),
        "b.nfg": nf.order(nf.Graph.from_edges([(1, 2), (2, 30), (30, 30)], directed=False), "degree").graph,
    }
    for name, graph in graphs.items():
        graph.save(Path(folder, name))
    return {name: Path(folder, name).read_bytes() for name in graphs}


def rewrite_wrongly(path, draws):
    """Change one fact or array of an .nfg and give it right checksums, which would else stop nearly all damage."""
    with NFG.open(path, path.name) as stored:
        facts, arrays = stored.facts, {name: stored.array(name) for name in stored.table}
    holder = draws.choice([facts, facts["origin"], facts["ordering"], arrays, arrays, arrays])
    key = draws.choice(list(holder))
    if draws.random() < 0.1:
        del holder[key]
    elif holder is not arrays:
        holder[key] = draws.choice([None, -1, 2, 2**70, 0.5, "x", [], [1], {}, True, False])
    else:
        array = arrays[key]
        overwritten = array.copy()
        if array.size:
            overwritten.view("u1")[draws.randrange(array.nbytes)] = draws.choice([0, 1, 2, 127, 255])
        retyped = array.astype(draws.choice(["u1", "i4", "u8", "f8"]))
        arrays[key] = draws.choice([overwritten, overwritten, retyped, array[1:], array[::-1], array[:, None]])
    with path.open("wb") as file:
        NFG.write(file, facts, arrays)


def use(graph):
    """A graph that was accepted must be sound enough to describe and to list."""
    graph.info()
    graph.to_arrow().validate(full=True)
    assert len(graph.labels.tolist()) == graph.nodes


def too_slow(*_):
    raise TimeoutError


def main(rounds, seed=0):
    edgelist.FAST_READER_BYTES = 0  # so that tiny files take the compiled paths
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGALRM, too_slow)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.txt"), SAMPLES["a.txt"])
    samples = SAMPLES | {"a.zip": packed.getvalue(), "a.gz": gzip.compress(SAMPLES["a.txt"], mtime=0)}
    draws, finds = random.Random(seed), {}
    with tempfile.TemporaryDirectory() as folder:
        samples |= stored_graphs(folder)
        for _ in range(rounds):
            path, weighted = Path(folder, draws.choice(list(samples))), draws.random() < 0.5
            path.write_bytes(content := damaged(samples[path.name], draws))
            if path.suffix == ".nfg" and draws.random() < 0.8:
                path.write_bytes(samples[path.name])
                rewrite_wrongly(path, draws)
                content = path.read_bytes()
            signal.alarm(SECONDS_EACH)
            try:
                use(nf.read(path, weighted=weighted, cache=False))
            except nf.InputError:
                pass
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                finds.setdefault((place.filename, place.lineno), f"{error!r} for {path.name}, {weighted=}: {content}")
    for (file, line), find in finds.items():
        print(f"{file}:{line}: {find}")
    return bool(finds)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
