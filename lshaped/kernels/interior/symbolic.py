"""Where the factor of a symmetric matrix has entries.

`start` and `earlier` list, for each node, its neighbours that are eliminated before it. Row i of
the factor is then the set of paths from those neighbours up the elimination tree to i.
"""

from lshaped.kernels.jit import Ints, entry_point


@entry_point
def grow_tree(start: Ints, earlier: Ints, parent: Ints, height: Ints, seen: Ints, most: int) -> int:
    """Fill in each column's parent and its number of entries below the diagonal.

    Returns their total, and gives up once that exceeds `most`.
    """
    total = 0
    for row in range(len(parent)):
        parent[row], height[row], seen[row] = -1, 0, row
        for position in range(start[row], start[row + 1]):
            node = earlier[position]
            while seen[node] != row:
                if parent[node] < 0:
                    parent[node] = row
                seen[node] = row
                height[node] += 1
                total += 1
                node = parent[node]
        if total > most:
            break
    return total


@entry_point
def postorder(parent: Ints, rank: Ints, size: Ints) -> None:
    """Renumber the first len(rank) nodes so that each follows its subtree. `size` holds ones."""
    count = len(rank)
    for node in range(count):
        if 0 <= parent[node] < count:
            size[parent[node]] += size[node]
    # From here on, size[node] is the last rank that is still free among the node's descendants.
    free = count - 1
    for node in range(count - 1, -1, -1):
        if 0 <= parent[node] < count:
            rank[node] = size[parent[node]]
            size[parent[node]] -= size[node]
        else:
            rank[node] = free
            free -= size[node]
        size[node] = rank[node] - 1


@entry_point
def group_columns(parent: Ints, height: Ints, panel: Ints, widest: int, padding: float) -> None:
    """Number the panels: a column joins its child's while few zeros have to be stored for that."""
    number, width, entries = -1, 0, 0
    for node in range(len(panel)):
        stored = (width + 1) * height[node] + (width + 1) * width // 2
        follows = 0 < width < widest and parent[node - 1] == node
        if not (follows and stored <= (1 + padding) * (entries + height[node])):
            number, width, entries = number + 1, 0, 0
        panel[node], width, entries = number, width + 1, entries + height[node]


@entry_point
def list_rows(
    start: Ints, earlier: Ints, panel: Ints, above: Ints, free: Ints, seen: Ints, rows: Ints
) -> None:
    """Write each panel's rows from free[panel] on. `above` is its parent, or −1 past the last."""
    for row in range(len(start) - 1):
        if row < len(panel):
            rows[free[panel[row]]], seen[panel[row]] = row, row
            free[panel[row]] += 1
        for position in range(start[row], start[row + 1]):
            each = panel[earlier[position]] if earlier[position] < len(panel) else -1
            while each >= 0 and seen[each] != row:
                rows[free[each]], seen[each] = row, row
                free[each] += 1
                each = above[each]
