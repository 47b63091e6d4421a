"""A block with many values for each case, as parts that have a few replications each."""

import itertools
from collections.abc import Iterator

import numpy as np

from simstudy.experiment.grid import Design
from simstudy.language.expressions import Expression
from simstudy.language.scope import Point, Scope
from simstudy.language.values import Value
from simstudy.numerics.arrays import Shape
from simstudy.processes.divided_stream import DividedStream
from simstudy.processes.graph import Graph
from simstudy.processes.series import BlockSeries


def parts_of(
    graph: Graph, design: Design, number: int, replications: int, size: int
) -> Iterator[BlockSeries]:
    """Those of at most `size` replications that hold the block's first `replications`."""
    counted = range(0, replications, size)
    edges = (*counted, *range(replications, design.block_size, size), design.block_size)
    whole = _Whole(graph, design, number, list(itertools.starmap(range, itertools.pairwise(edges))))
    try:
        yield from (_Part(whole, place) for place in range(len(counted)))
    finally:
        whole.streams.clear()  # They refer to it, which would keep its arrays for a while.


class _Whole(BlockSeries):
    """Solves the recursions, whose every step draws for all replications."""

    def __init__(self, graph: Graph, design: Design, number: int, parts: list[range]) -> None:
        super().__init__(graph, design, number, design.block_size)
        self.parts = parts
        self.streams: dict[str, DividedStream] = {}

    def _made(self, series: Expression, point: Point) -> Value:
        if self._graph.loop(series):
            return super()._made(series, point)
        for place, rows in enumerate(self.parts):
            content, dims, _ = _Part(self, place)._made(series, point)
            if not place:
                values = np.empty((self._shape[0], *content.shape[1:]), content.dtype)
            values[rows.start : rows.stop] = content
        return Value(np.broadcast_to(values, values.shape), dims)


class _Part(BlockSeries):
    def __init__(self, whole: _Whole, place: int) -> None:
        rows = whole.parts[place]
        super().__init__(whole._graph, whole._design, whole._number, len(rows), rows)
        self._whole, self._place = whole, place

    def _made(self, series: Expression, point: Point) -> Value:
        if not self._graph.loop(series):
            return super()._made(series, point)
        content, dims, _ = self._whole._series(series, self._whole._scope(point))
        return Value(content[self.rows.start : self.rows.stop], dims)

    def _drawn(self, series: Expression, law: Value, shape: Shape, scope: Scope) -> Value:
        whole, point = self._whole, scope.point

        def law_in(place: int) -> Value:
            part = _Part(whole, place)
            return part._law(series, part._scope(point))

        if series.text not in whole.streams:
            shapes = [(len(rows), shape[1]) for rows in whole.parts]
            whole.streams[series.text] = DividedStream(
                self._rng(series.text, scope), shapes, law_in
            )
        return whole.streams[series.text].drawn(law, self._place)
