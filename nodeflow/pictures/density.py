"""A whole graph as an image: every node and edge leaves ink on the pixels that it crosses.

A pixel takes the mean colour of its ink, and is the more opaque the more it has. So the cost of showing and storing
the image does not grow with the graph.
"""

import numpy as np

from nodeflow_runtime import threads
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.language.random import random
from nodeflow_runtime.native.jit import jit, kernel

_DOTS_PER_PIXEL = 24  # of all edges together; if they are longer than that, their dots move apart
_SHORT_EDGE = 24  # times the nodes' radius: longer edges are fainter, or they would hide the groups that they join
_SHADING = 0.7  # pale colours darken where they are dense, since opacity alone would hardly show
_NODES_A_CALL = 1 << 16  # so that Ctrl-C is prompt
_INK = 3  # the channel after red, green and blue


@kernel
def _stamp(canvas: np.ndarray, x: float, y: float, radius: float, color: np.ndarray, ink: float) -> None:
    """A disc with a soft rim. The pixel in row r and column c has its centre at (c, r)."""
    reach = radius + 0.5
    for row in range(max(int(y - reach + 1), 0), min(int(y + reach + 1), canvas.shape[0])):
        for column in range(max(int(x - reach + 1), 0), min(int(x + reach + 1), canvas.shape[1])):
            amount = ink * min(max(reach - np.sqrt((column - x) ** 2 + (row - y) ** 2), 0.0), 1.0)
            for channel in range(_INK):
                canvas[row, column, channel] += amount * color[channel]
            canvas[row, column, _INK] += amount


@jit
def _length_of_edges(rows: Csr, directed: bool, at: np.ndarray) -> float:
    total = 0.0
    for v in range(len(at)):
        for u in rows.neighbors(v):
            if directed or u < v:
                total += np.sqrt((at[u, 0] - at[v, 0]) ** 2 + (at[u, 1] - at[v, 1]) ** 2)
    return total


@jit
def _stamp_edges(
    canvas: np.ndarray,
    rows: Csr,
    directed: bool,
    start: int,
    stop: int,
    at: np.ndarray,
    colors: np.ndarray,
    gap: float,
    short: float,
) -> None:
    """An edge is a line of dots `gap` apart, from a random start. Each half has the colour of its end."""
    for v in range(start, stop):
        for u in rows.neighbors(v):
            if directed or u < v:
                dx, dy = at[u, 0] - at[v, 0], at[u, 1] - at[v, 1]
                length = np.sqrt(dx * dx + dy * dy)
                ink = gap * np.sqrt(short / max(length, short))
                along = gap * random(0, v, u)
                while along < length:
                    share = along / length
                    color = colors[v] if share < 0.5 else colors[u]
                    _stamp(canvas, at[v, 0] + share * dx, at[v, 1] + share * dy, 0.5, color, ink)
                    along += gap


@jit
def _stamp_nodes(canvas: np.ndarray, at: np.ndarray, colors: np.ndarray, radius: float) -> None:
    for v in range(len(at)):
        _stamp(canvas, at[v, 0], at[v, 1], radius, colors[v], 1.0)


def _lay_over(image: np.ndarray, canvas: np.ndarray, faintest: float, darkest: float) -> None:
    """Opacity grows with the logarithm of the ink, up to that of the darkest hundredth of the pixels with any."""
    inked = canvas[:, :, _INK] > 1e-6
    pixels = canvas[inked]
    if len(pixels):
        ink = pixels[:, _INK:]
        most = max(float(np.quantile(ink, 0.99)), 1.0)
        depth = darkest * np.minimum(np.log1p(ink / faintest) / np.log1p(most / faintest), 1)
        color = pixels[:, :_INK] / ink
        color *= 1 - _SHADING * depth * color.min(axis=1, keepdims=True)
        image[inked] += depth * (color - image[inked])


def image_of(rows: Csr, directed: bool, at: np.ndarray, colors: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Red, green and blue, from 0 to 1. `at` has each node's column and row, and `colors` its colour."""
    at, colors = np.ascontiguousarray(at, float), np.ascontiguousarray(colors[:, :_INK], np.float32)
    image, canvas = np.ones((*shape, _INK), np.float32), np.zeros((*shape, _INK + 1), np.float32)
    pixels = shape[0] * shape[1]
    radius = float(np.clip(0.12 * np.sqrt(pixels / max(len(at), 1)), 0.5, 6))
    gap = max(_length_of_edges(rows, directed, at) / (_DOTS_PER_PIXEL * pixels), 0.7)
    for piece in threads.pieces(len(at), _NODES_A_CALL):
        _stamp_edges(canvas, rows, directed, piece.start, piece.stop, at, colors, gap, _SHORT_EDGE * radius)
    _lay_over(image, canvas, faintest=0.5, darkest=0.6)
    canvas[:] = 0
    _stamp_nodes(canvas, at, colors, radius)
    _lay_over(image, canvas, faintest=0.6, darkest=1.0)
    return image.clip(0, 1)
