"""Applied families with conic recourse. Their models are apart, since cvxpy loads slowly."""

from lshaped import Problem


def feeder(buses: int, hours: int, N: int, seed: int = 0) -> Problem:
    """Size panels, batteries and capacitors on a radial grid: many second-order cones."""
    from generators import conic_models

    return conic_models.feeder(buses, hours, N, seed).problem()


def traffic(nodes: int, origins: int, N: int, seed: int = 0) -> Problem:
    """Widen congested roads: power cones."""
    from generators import conic_models

    return conic_models.traffic(nodes, origins, N, seed).problem()


def radio(cells: int, users: int, N: int, seed: int = 0) -> Problem:
    """Buy spectrum and power for radio cells: exponential cones."""
    from generators import conic_models

    return conic_models.radio(cells, users, N, seed).problem()


def trading(assets: int, factors: int, N: int, seed: int = 0) -> Problem:
    """Hold a portfolio that is costly to trade: one large cone, and many small ones."""
    from generators import conic_models

    return conic_models.trading(assets, factors, N, seed).problem()
