"""A left-looking supernodal L D L' of a block's Newton matrix, and solves with it.

The matrix is quasi-definite, so any order of pivots exists and one order serves every scenario.
Eliminating all nodes but the links leaves the block's share of the Schur complement.
"""

from lshaped.kernels.interior.lanes import LaneArray, Lanes, larger, spread, where
from lshaped.kernels.interior.layout import (
    PIVOT_NOISE,
    Entries,
    Panels,
    Positions,
    State,
    Structure,
)
from lshaped.kernels.jit import Vector, inlined, routine

# In exact arithmetic no pivot is nearer zero than its node's diagonal. One that is has been lost
# to cancellation, and is made this much larger than the noise that took its place.
_LOST_PIVOT_SHARE, _LOST_PIVOT_BOOST = 0.5, 1e3


@routine
def factorize(panels: Panels, pack: State, place: Positions) -> None:
    """Of what has been loaded. `place` will hold where each row of the panel at hand lies."""
    terms = pack.level
    for node in range(panels.first[panels.total]):
        terms[node] = 0.0
    for panel in range(panels.total):
        is_link = panel >= panels.eliminated
        target = pack.schur if is_link else pack.factor
        weight = pack.weight[0] if is_link else spread(1.0)
        if panels.update_start[panel] < panels.update_start[panel + 1]:
            start = panels.row_start[panel]
            for row in range(panels.row_start[panel + 1] - start):
                place[panels.rows[start + row]] = panels.value_start[panel] + row
        for update in range(panels.update_start[panel], panels.update_start[panel + 1]):
            source = panels.source[update]
            if panels.first[source + 1] - panels.first[source] == 1:
                _subtract_column(panels, update, panel, pack.factor, target, weight, place)
            else:
                _subtract_panel(panels, update, panel, pack, target, weight, place)
        if not is_link:
            _eliminate(panels, panel, pack, terms)
    first_link = panels.first[panels.eliminated]
    for node in range(first_link, panels.first[panels.total]):
        pack.link_terms[node - first_link] += pack.weight[0] * terms[node]


@routine
def load(panels: Panels, entries: Entries, pack: State) -> None:
    factor, shared = pack.factor, entries.shared
    for slot in range(panels.value_start[panels.total]):
        factor[slot] = 0.0
    for entry in range(shared):
        factor[entries.slot[entry]] = entries.value[entry]
    for entry in range(shared, entries.total):
        factor[entries.slot[entry]] = pack.entry[entry - shared]


@inlined
def _subtract_column(
    panels: Panels,
    update: int,
    panel: int,
    factor: LaneArray,
    target: LaneArray,
    weight: Lanes,
    place: Positions,
) -> None:
    """target[i, j] −= weight × U[i] U[j] / D, for a source of one column U."""
    source, first = panels.source[update], panels.source_row[update]
    rows, values = panels.row_start[source], panels.value_start[source]
    height = panels.row_start[source + 1] - rows
    target_height = panels.row_start[panel + 1] - panels.row_start[panel]
    scale = weight * factor[values]
    for j in range(first, first + panels.source_count[update]):
        column = (panels.rows[rows + j] - panels.first[panel]) * target_height
        multiple = scale * factor[values + j]
        for i in range(j, height):
            target[column + place[panels.rows[rows + i]]] -= multiple * factor[values + i]


@inlined
def _subtract_panel(
    panels: Panels,
    update: int,
    panel: int,
    pack: State,
    target: LaneArray,
    weight: Lanes,
    place: Positions,
) -> None:
    """target[i, j] −= weight × Σ_k U[i, k] U[j, k] / D[k], in tiles of 4 × 2 registers."""
    factor, scaled = pack.factor, pack.scaled_rows
    source, first = panels.source[update], panels.source_row[update]
    count, width = panels.source_count[update], panels.first[source + 1] - panels.first[source]
    rows, values = panels.row_start[source], panels.value_start[source]
    height = panels.row_start[source + 1] - rows
    target_height = panels.row_start[panel + 1] - panels.row_start[panel]
    for k in range(width):
        scale = weight * factor[values + k * height + k]
        for j in range(count):
            scaled[k * count + j] = scale * factor[values + k * height + first + j]
    ragged = height - (height - first) % 4
    for i in range(first, ragged, 4):
        places = (
            place[panels.rows[rows + i]],
            place[panels.rows[rows + i + 1]],
            place[panels.rows[rows + i + 2]],
            place[panels.rows[rows + i + 3]],
        )
        for j in range(0, min(count, i + 4 - first), 2):
            a = b = c = d = e = f = g = h = spread(0.0)
            for k in range(width):
                left, right = scaled[k * count + j], scaled[k * count + j + 1]
                at = values + k * height + i
                a, e = a + left * factor[at], e + right * factor[at]
                b, f = b + left * factor[at + 1], f + right * factor[at + 1]
                c, g = c + left * factor[at + 2], g + right * factor[at + 2]
                d, h = d + left * factor[at + 3], h + right * factor[at + 3]
            column = (panels.rows[rows + first + j] - panels.first[panel]) * target_height
            _subtract_four(target, column, places, (a, b, c, d))
            if j + 1 < count:
                column = (panels.rows[rows + first + j + 1] - panels.first[panel]) * target_height
                _subtract_four(target, column, places, (e, f, g, h))
    for i in range(ragged, height):
        for j in range(min(count, i + 1 - first)):
            a = spread(0.0)
            for k in range(width):
                a += scaled[k * count + j] * factor[values + k * height + i]
            column = (panels.rows[rows + first + j] - panels.first[panel]) * target_height
            target[column + place[panels.rows[rows + i]]] -= a


@inlined
def _subtract_four(
    target: LaneArray, column: int, places: tuple[int, ...], sums: tuple[Lanes, ...]
) -> None:
    target[column + places[0]] -= sums[0]
    target[column + places[1]] -= sums[1]
    target[column + places[2]] -= sums[2]
    target[column + places[3]] -= sums[3]


@inlined
def _eliminate(panels: Panels, panel: int, pack: State, terms: LaneArray) -> None:
    """Factor a panel that has had all its updates. `terms` sums |U² / D| for each later pivot."""
    factor, values, node = pack.factor, panels.value_start[panel], panels.first[panel]
    rows, width = panels.row_start[panel], panels.first[panel + 1] - node
    height = panels.row_start[panel + 1] - rows
    for k in range(width):
        column = values + k * height
        inverse = 1.0 / _pivot(factor[column + k], pack.diagonal[node + k], terms[node + k])
        factor[column + k] = inverse
        for i in range(k + 1, height):
            terms[panels.rows[rows + i]] += abs(inverse) * factor[column + i] * factor[column + i]
        for j in range(k + 1, width):
            multiple = inverse * factor[column + j]
            for i in range(j, height):
                factor[values + j * height + i] -= multiple * factor[column + i]


@inlined
def _pivot(updated: Lanes, diagonal: Lanes, terms: Lanes) -> Lanes:
    """Positive for a column and negative for a row, as `diagonal` is."""
    least, noise = abs(diagonal), PIVOT_NOISE * terms
    size = where(diagonal > 0.0, updated, -updated) + least + noise
    stand_in = _LOST_PIVOT_BOOST * larger(larger(noise, least), -size)
    size = where(size > _LOST_PIVOT_SHARE * least, size, stand_in)
    return where(diagonal > 0.0, size, -size)


@routine
def solve_forward(panels: Panels, factor: LaneArray, vector: LaneArray) -> None:
    """vector ← L⁻¹ vector. The links then hold the block's share of their right-hand side."""
    for panel in range(panels.eliminated):
        rows, node = panels.row_start[panel], panels.first[panel]
        height, column = panels.row_start[panel + 1] - rows, panels.value_start[panel]
        for k in range(panels.first[panel + 1] - node):
            multiple = vector[node + k] * factor[column + k]
            for i in range(k + 1, height):
                vector[panels.rows[rows + i]] -= multiple * factor[column + i]
            column += height


@routine
def go_forward(structure: Structure, pack: State) -> None:
    """The first half of a solve, which adds the block's share to the links' right-hand side."""
    solve_forward(structure.panels, pack.factor, pack.solution)
    first_link = structure.first_link
    for node in range(first_link, structure.nodes):
        pack.link_right[node - first_link] += pack.weight[0] * pack.solution[node]


@routine
def go_back(structure: Structure, pack: State, links: Vector, step: LaneArray, adds: bool) -> None:
    """The second half, from the links' solution. It is written into `step`, or added to it."""
    for link in range(len(links)):
        pack.solution[structure.first_link + link] = links[link]
    solve_backward(structure.panels, pack.factor, pack.solution)
    for node in range(structure.nodes):
        step[node] = pack.solution[node] + (step[node] if adds else spread(0.0))


@routine
def solve_backward(panels: Panels, factor: LaneArray, vector: LaneArray) -> None:
    """vector ← (D L')⁻¹ vector, once the links hold their solution."""
    for panel in range(panels.eliminated - 1, -1, -1):
        rows, node = panels.row_start[panel], panels.first[panel]
        height = panels.row_start[panel + 1] - rows
        for k in range(panels.first[panel + 1] - node - 1, -1, -1):
            column, rest = panels.value_start[panel] + k * height, vector[node + k]
            for i in range(height - 1, k, -1):
                rest -= factor[column + i] * vector[panels.rows[rows + i]]
            vector[node + k] = rest * factor[column + k]


@routine
def multiply(structure: Structure, pack: State, vector: LaneArray, product: LaneArray) -> None:
    """product ← [H A'; A 0] vector."""
    entries, shared = structure.entries, structure.entries.shared
    for node in range(structure.nodes):
        product[node] = 0.0
    for entry in range(entries.total):
        row, column = entries.row[entry], entries.column[entry]
        value = spread(entries.value[entry]) if entry < shared else pack.entry[entry - shared]
        product[row] += value * vector[column]
        if row != column:
            product[column] += value * vector[row]
