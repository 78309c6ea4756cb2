"""Remakes twitter.png from SNAP's ego-Twitter network: python docs/tools/whole_graph.py ego-twitter.txt.gz"""

import io
import sys
from pathlib import Path

from PIL import Image

import nodeflow as nf

CREDIT = "Data: ego-Twitter, from the Stanford Network Analysis Project (SNAP)"
COLORS = 128  # a palette makes the file several times smaller


def main(path: str) -> None:
    graph = nf.read(path, directed=False)
    picture = nf.draw(graph, show="all", labels=0, title="Who follows whom on Twitter", figsize=(8, 7))
    picture.figure.text(0.01, 0.01, CREDIT, fontsize=7, color="0.4")
    picture.figure.savefig(file := io.BytesIO(), format="png", dpi=130)
    image = (
        Image.open(file)
        .convert("RGB")
        .quantize(COLORS, Image.Quantize.MAXCOVERAGE, kmeans=200, dither=Image.Dither.NONE)
    )
    image.save(Path(__file__).parent.parent / "twitter.png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
