"""The exact share of each pixel that each step of a fire burned first.

No polygon union or difference is ever built. Edges are cut at pixel rows. In a row, edges that
share pixel columns form a cluster, and whole pixels lie between clusters. A cluster is cut into
horizontal slabs, at every vertex and crossing, so that inside a slab the edges keep their order.
Walking across a slab then tells whose ground lies on each side of each edge, and the trapezoids
between them are added to the pixels as signed areas.

Ground is `labelled` by its step, its zone, and whether a neighbouring fire had already burned it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emberflux.core.compiled import ZERO, compiled, inlined
from emberflux.overlay.labels import labelled
from emberflux.overlay.runs import Runs, made_by, put, stable_order

UNBURNED = -1
_NEGLIGIBLE_SHARE = 1e-10
_NEGLIGIBLE_CROSSING = 1e-13
_FEW_LABELS = 16

# Columns of the array of fragments: the parts of edges in one row, with y from 0 to 1.
_X_TOP, _Y_TOP, _X_BOTTOM, _Y_BOTTOM = range(4)
# Columns of `ends`: an edge's x at the top and bottom of a slab.
_TOP, _BOTTOM = range(2)
# Columns of the ranges of neighbours.
_FIRST, _STOP = range(2)

# What decides a label: outlines' steps, steps' neighbours, the first zone, and the zones' count.
_Rules = tuple[NDArray, NDArray, int, int]
_Edges = tuple[NDArray, NDArray, NDArray, NDArray, NDArray]


class Outlines(NamedTuple):
    """Closed rings in pixel coordinates: the fire's outlines, its neighbours', then its zones."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    ring_of_vertex: NDArray[np.int64]
    outline_of_ring: NDArray[np.int64]
    step_of_outline: NDArray[np.int64]  # for the fire's own outlines, in rising order
    neighbour_ranges: NDArray[np.int64]  # for each step, the outlines that came just before it
    zones: range = range(0)  # the outlines that are zones 1, 2 and so on


def first_cover(outlines: Outlines, height: int) -> Runs:
    """Return runs of pixels in rows 0 to `height`, weighted by the share of a pixel covered."""
    edges = fragments, _, _, left, right = _cut_at_rows(outlines, height)
    zones = outlines.zones
    rules = outlines.step_of_outline, outlines.neighbour_ranges, zones.start, len(zones)
    count = max(outlines.outline_of_ring[-1] + 1, zones.stop)
    columns = int(right.max(initial=0) - left.min(initial=0)) + 2
    scratch = np.empty_like(left), np.empty_like(left), np.empty((len(left), 2))

    def sweep(whole: NDArray, weights: NDArray) -> int:
        found, labels = -1, _FEW_LABELS
        while found < 0:  # by recursion, this would refer to itself and keep the edges in memory
            marks = np.zeros(count, bool), np.zeros((labels, columns)), np.empty(labels, np.int64)
            found, labels = _sweep(whole, weights, *edges, rules, *marks, *scratch), 4 * labels
        return found

    return made_by(sweep, 3 * len(fragments))


def _cut_at_rows(outlines: Outlines, height: int) -> _Edges:
    """Return the fragments in reading order, with each one's outline, row and two columns."""
    x, y, ring = outlines[:3]
    first = np.floor(np.minimum(y[:-1], y[1:])).clip(0, height).astype(np.int64)
    spanned = np.ceil(np.maximum(y[:-1], y[1:])).clip(0, height).astype(np.int64) - first
    spanned[ring[:-1] != ring[1:]] = 0
    total = spanned.sum()
    fragments, (vertex, rows, left, right) = np.empty((total, 4)), np.empty((4, total), np.int64)
    _cut(x, y, first, spanned, fragments, vertex, rows, left, right)
    order = stable_order(left - left.min(initial=0))
    order = order.take(stable_order(rows.take(order)))
    owner = outlines.outline_of_ring.take(ring.take(vertex))
    owner, rows, left, right = (column.take(order) for column in (owner, rows, left, right))
    return fragments.take(order, axis=0), owner, rows, left, right


@compiled
def _cut(
    x: NDArray,
    y: NDArray,
    first: NDArray,
    spanned: NDArray,
    fragments: NDArray,
    vertices: NDArray,
    rows: NDArray,
    left: NDArray,
    right: NDArray,
) -> None:
    index = 0
    for vertex in range(len(first)):
        top, bottom = (vertex, vertex + 1) if y[vertex] <= y[vertex + 1] else (vertex + 1, vertex)
        slope = (x[bottom] - x[top]) / (y[bottom] - y[top]) if y[bottom] > y[top] else 0.0
        for row in range(first[vertex], first[vertex] + spanned[vertex]):
            x_top = x[top] if y[top] >= row else x[top] + slope * (row - y[top])
            x_bottom = x[bottom] if y[bottom] <= row + 1 else x[top] + slope * (row + 1 - y[top])
            fragments[index, _X_TOP], fragments[index, _X_BOTTOM] = x_top, x_bottom
            fragments[index, _Y_TOP] = max(y[top] - row, 0.0)
            fragments[index, _Y_BOTTOM] = min(y[bottom] - row, 1.0)
            vertices[index], rows[index] = vertex, row
            left[index] = math.floor(min(x_top, x_bottom))
            right[index] = math.floor(max(x_top, x_bottom))
            index += 1


@compiled
def _sweep(
    whole: NDArray,
    weights: NDArray,
    fragments: NDArray,
    owner: NDArray,
    rows: NDArray,
    left: NDArray,
    right: NDArray,
    rules: _Rules,
    inside: NDArray,
    area: NDArray,
    labels: NDArray,
    waiting: NDArray,
    active: NDArray,
    ends: NDArray,
) -> int:
    """Go through the clusters of each row from left to right. Return how many runs there are.

    `inside` marks the outlines that hold the present point. Each row of `area` has the change in
    coverage from column to column of one of a cluster's `labels`; -1 says that they were too few.
    """
    found = start = ZERO
    while start < len(rows):
        row, first_col, last_col, stop = rows[start], left[start], right[start], start + 1
        while stop < len(rows) and rows[stop] == row and left[stop] <= last_col:
            last_col, stop = max(last_col, right[stop]), stop + 1
        queued = _queue(start, stop, fragments, owner, inside, len(rules[0]), waiting)
        span = first_col, last_col - first_col
        met = _add_cluster(
            area, labels, span, waiting, queued, fragments, owner, inside, rules, active, ends
        )
        if met == len(labels):
            return -1
        for place in range(met):
            share, one = 0.0, ZERO + 1
            for col in range(last_col - first_col + 2):
                share += area[place, col]
                area[place, col] = 0.0
                if share > _NEGLIGIBLE_SHARE and first_col + col <= last_col:
                    found = put(
                        whole, weights, found, (row, first_col + col, one, labels[place], share)
                    )
        for edge in range(start, stop):  # on to the cluster's right side, along the row's top
            if fragments[edge, _Y_TOP] == 0 < fragments[edge, _Y_BOTTOM]:
                inside[owner[edge]] ^= True
        label = _label(inside, rules)
        if stop == len(rows) or rows[stop] != row:
            for outline in range(len(inside)):
                inside[outline] = False
        elif label != UNBURNED and left[stop] > last_col + 1:
            between = row, last_col + 1, left[stop] - last_col - 1, label, 1.0
            found = put(whole, weights, found, between)
        start = stop
    return found


@inlined
def _label(inside: NDArray, rules: _Rules) -> int:
    """Return the label of a point that lies in the outlines marked in `inside`."""
    steps, ranges, first_zone, zones = rules
    outline = 0
    while outline < len(steps) and not inside[outline]:
        outline += 1
    if outline == len(steps):
        return UNBURNED
    step, already, zone = steps[outline], ZERO, zones
    for neighbour in range(ranges[step, _FIRST], ranges[step, _STOP]):
        already |= inside[neighbour]
    while zone and not inside[first_zone + zone - 1]:
        zone -= 1
    return labelled(step, zone, already)


@inlined
def _place_of(label: int, labels: NDArray, met: int) -> tuple[int, int]:
    """Return a label's row of `area`, or UNBURNED, and how many labels have now been met."""
    if label == UNBURNED or met == len(labels):
        return label if label == UNBURNED else met - 1, met
    labels[met], place = label, 0
    while labels[place] != label:
        place += 1
    return place, met + (place == met)


@inlined
def _add_cluster(
    area: NDArray,
    labels: NDArray,
    span: tuple[int, int],
    waiting: NDArray,
    queued: int,
    fragments: NDArray,
    owner: NDArray,
    inside: NDArray,
    rules: _Rules,
    active: NDArray,
    ends: NDArray,
) -> int:
    """Fill `area` and `labels`, and return how many there are. `active` and `ends` are scratch.

    `inside` is for the cluster's left side. `span` is its first column, and how many more it has.
    """
    first_col, last = span
    top, entered, count = 0.0, 0, ZERO
    at_left, met = _place_of(_label(inside, rules), labels, count)
    if at_left != UNBURNED:
        area[at_left, 0] = 1.0
    while top < 1.0:
        while entered < queued and fragments[waiting[entered], _Y_TOP] <= top:
            active[count] = waiting[entered]
            count += 1
            entered += 1
        bottom = fragments[waiting[entered], _Y_TOP] if entered < queued else 1.0
        kept = ZERO
        for place in range(count):
            if fragments[active[place], _Y_BOTTOM] > top:
                bottom = min(bottom, fragments[active[place], _Y_BOTTOM])
                active[kept] = active[place]
                kept += 1
        count = kept
        bottom = _order_slab(fragments, active, count, top, bottom, ends)
        here = at_left
        for place in range(count):
            inside[owner[active[place]]] ^= True
            beyond, met = _place_of(_label(inside, rules), labels, met)
            if beyond != here:
                x0, x1 = ends[place, _TOP] - first_col, ends[place, _BOTTOM] - first_col
                _add_edge(area, last, here, beyond, x0, x1, bottom - top)
                here = beyond
        for place in range(count):
            inside[owner[active[place]]] ^= True
        top = bottom
    return met


@inlined
def _queue(
    start: int,
    stop: int,
    fragments: NDArray,
    owner: NDArray,
    inside: NDArray,
    own: int,
    room: NDArray,
) -> int:
    """Put a cluster's fragments in `room` from the top down, less those that cannot change a label.

    An outline that holds the whole cluster hides every later outline of the fire.
    """
    hides_after = 0
    while hides_after < own:
        edge = start
        while inside[hides_after] and edge < stop and owner[edge] != hides_after:
            edge += 1
        if edge == stop:
            break
        hides_after += 1
    count = 0
    for edge in range(start, stop):
        if not hides_after < owner[edge] < own:
            room[count] = edge
            count += 1
    gap = count
    while gap > 1:  # Shell's sort: nothing to allocate, and still quick on a very dense outline
        gap = gap // 4 | 1
        for place in range(gap, count):
            edge = room[place]
            while place >= gap and fragments[room[place - gap], _Y_TOP] > fragments[edge, _Y_TOP]:
                room[place] = room[place - gap]
                place -= gap
            room[place] = edge
    return count


@inlined
def _order_slab(
    fragments: NDArray, active: NDArray, count: int, top: float, bottom: float, ends: NDArray
) -> float:
    """Sort the active edges from left to right, and return the slab's bottom.

    The bottom is raised until no two edges cross above it. `ends` receives each edge's x at the
    slab's top and bottom.
    """
    while True:
        for place in range(count):
            edge = active[place]
            x_top, y_top = fragments[edge, _X_TOP], fragments[edge, _Y_TOP]
            slope = (fragments[edge, _X_BOTTOM] - x_top) / (fragments[edge, _Y_BOTTOM] - y_top)
            x0, x1 = x_top + slope * (top - y_top), x_top + slope * (bottom - y_top)
            while place and ends[place - 1, _TOP] + ends[place - 1, _BOTTOM] > x0 + x1:
                active[place] = active[place - 1]
                ends[place, _TOP], ends[place, _BOTTOM] = (
                    ends[place - 1, _TOP],
                    ends[place - 1, _BOTTOM],
                )
                place -= 1
            active[place], ends[place, _TOP], ends[place, _BOTTOM] = edge, x0, x1
        crossing = bottom
        for place in range(count - 1):
            gap_top = ends[place + 1, _TOP] - ends[place, _TOP]
            gap_bottom = ends[place + 1, _BOTTOM] - ends[place, _BOTTOM]
            if min(gap_top, gap_bottom) * (bottom - top) < -_NEGLIGIBLE_CROSSING:
                meet = top + (bottom - top) * gap_top / (gap_top - gap_bottom)
                if meet > top:
                    crossing = min(crossing, meet)
        if crossing == bottom:
            return bottom
        bottom = crossing


@inlined
def _add_edge(
    area: NDArray, last: int, left: int, right: int, x0: float, x1: float, height: float
) -> None:
    """Move the ground to the right of an edge from x0 to x1 from one label to the other."""
    low, high = max(min(x0, x1), 0.0), min(max(x0, x1), last + 1.0)
    first_col = min(int(low), last)
    last_col = max(min(int(high), last), first_col)
    for col in range(first_col, last_col + 1):
        enters, leaves = max(low, col + 0.0), min(high, col + 1.0)
        part = height if first_col == last_col else height * (leaves - enters) / (high - low)
        passed_on = part * ((enters + leaves) / 2 - col)
        for label, sign in ((left, -1), (right, 1)):
            if label != UNBURNED:
                area[label, col] += sign * (part - passed_on)
                area[label, col + 1] += sign * passed_on
