"""The DC power flow: how an injection spreads over lines, by their reactances."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from simulator.common.arrays import Array, Indices

Ends = Sequence[tuple[int, int]]
_SPLITS_THE_GRID = 1e-8


def islands_of(ends: Ends, nodes: int) -> Indices:
    """By node: the first node of those that these lines join it to."""
    graph, first = nx.empty_graph(nodes), np.arange(nodes)
    graph.add_edges_from(ends)
    for island in nx.connected_components(graph):
        first[list(island)] = min(island)
    return first


def incidence(ends: Ends, nodes: int) -> Array:
    """By line and node: 1 where it starts, and -1 where it ends."""
    sources, targets = np.reshape(ends, (-1, 2)).astype(np.intp).T
    return np.eye(nodes)[sources] - np.eye(nodes)[targets]


def ptdf(ends: Ends, reactance: Array, nodes: int) -> Array:
    """By line and node: the flow from one MW that goes in there, and out at its island's first."""
    leaves = incidence(ends, nodes)
    by_angle = leaves / (reactance / reactance.max(initial=1e-300))[:, None]
    others = np.flatnonzero(islands_of(ends, nodes) != np.arange(nodes))
    factors = np.zeros_like(leaves)
    susceptance = (leaves.T @ by_angle)[np.ix_(others, others)]
    factors[:, others] = np.linalg.solve(susceptance, by_angle[:, others].T).T
    return factors


def after_outages(factors: Array, ends: Ends) -> Iterator[tuple[int, Array]]:
    """The PTDF without each line in turn. One whose loss would split the grid is left out."""
    for line, (source, target) in enumerate(ends):
        of_transfer = factors[:, source] - factors[:, target]
        if (elsewhere := 1 - of_transfer[line]) > _SPLITS_THE_GRID:
            without = factors + np.outer(of_transfer / elsewhere, factors[line])
            without[line] = 0.0
            yield line, without
