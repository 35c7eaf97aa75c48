"""Random networks."""

import numpy as np
import scipy.sparse as sp


def ring_with_chords(rng: np.random.Generator, nodes: int, arcs: int) -> sp.csr_matrix:
    """The node-arc incidence matrix: +1 where an arc enters a node, and −1 where it leaves.

    The first `nodes` arcs form a ring, so that every node reaches every other.
    """
    chords = arcs - nodes
    tails = np.concatenate([np.arange(nodes), rng.integers(nodes, size=chords)])
    strides = np.concatenate([np.ones(nodes, int), rng.integers(1, nodes, size=chords)])
    heads = (tails + strides) % nodes
    at_node = sp.eye(nodes, format="csr")
    return at_node[:, heads] - at_node[:, tails]
