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
    """Yield the block's first `replications`, in parts of at most `size` replications."""
    counted = range(0, replications, size)
    # The rest of the block is divided too, because its draws move the random streams on.
    edges = (*counted, *range(replications, design.block_size, size), design.block_size)
    rows_of_parts = [range(start, stop) for start, stop in itertools.pairwise(edges)]
    whole = _Whole(graph, design, number, rows_of_parts)
    try:
        yield from (_Part(whole, place) for place in range(len(counted)))
    finally:
        whole.streams.clear()  # A cycle of references would keep the arrays in memory.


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
            if place == 0:
                values = np.empty((self._shape[0], *content.shape[1:]), content.dtype)
            values[rows.start : rows.stop] = content
        return Value(np.broadcast_to(values, values.shape), dims)


class _Part(BlockSeries):
    def __init__(self, whole: _Whole, place: int) -> None:
        rows = whole.parts[place]
        super().__init__(whole._graph, whole._design, whole._number, len(rows), rows)
        self._whole = whole
        self._place = place

    def _made(self, series: Expression, point: Point) -> Value:
        if not self._graph.loop(series):
            return super()._made(series, point)
        content, dims, _ = self._whole._series(series, self._whole._scope(point))
        return Value(content[self.rows.start : self.rows.stop], dims)

    def _drawn(self, series: Expression, law: Value, shape: Shape, scope: Scope) -> Value:
        whole = self._whole
        point = scope.point

        def law_in(place: int) -> Value:
            part = _Part(whole, place)
            return part._law(series, part._scope(point))

        if series.text not in whole.streams:
            shapes = [(len(rows), shape[1]) for rows in whole.parts]
            whole.streams[series.text] = DividedStream(
                self._rng(series.text, scope), shapes, law_in
            )
        return whole.streams[series.text].drawn(law, self._place)
