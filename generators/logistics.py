"""Facility location, network design and assembly to order, each under random demand."""

import numpy as np
import scipy.sparse as sp

from generators.draws import Array, require_at_least
from generators.graphs import ring_with_chords
from lshaped import Problem, Stage

FREIGHT, LOST_SALE = 10, 40.0  # the prices of a unit carried a unit's distance, and of one unsold
CONGESTION = 0.1  # the curvature of the cost of a shipment
PARTS_PER_PRODUCT = 8


def facilities(
    sites: int,
    customers: int,
    N: int,
    quadratic: bool = False,
    seed: int = 0,
    *,
    integer: bool = False,
) -> Problem:
    """Open a share of each site, and then ship to `N` draws of demand, or lose the sale.

    With `integer`, a site is open or closed. With `quadratic`, shipments have a rising marginal
    cost and lost sales do not, so the Hessian is singular.
    """
    require_at_least(sites=(sites, 1), customers=(customers, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    site_places, customer_places = rng.random((sites, 1, 2)), rng.random((customers, 2))
    distance = np.linalg.norm(site_places - customer_places, axis=2)
    usual_demand = rng.uniform(5, 35, customers)
    capacity = rng.uniform(10, 160, sites)
    capacity *= 3 * usual_demand.sum() / capacity.sum()
    market = rng.normal(1, 0.15, (N, 1))
    demand = (usual_demand * market * rng.normal(1, 0.25, (N, customers))).clip(min=0)
    rent = rng.uniform(0, 90, sites) + rng.uniform(25, 30, sites) * np.sqrt(capacity)

    received = sp.kron(np.ones((1, sites)), sp.eye(customers))
    sent = sp.kron(sp.eye(sites), np.ones((1, customers)))
    curvature = np.repeat([CONGESTION, 0.0], [sites * customers, customers])
    shipping = Stage(
        cost=np.concatenate([FREIGHT * distance.ravel(), np.full(customers, LOST_SALE)]),
        matrix=sp.bmat([[received, sp.eye(customers)], [sent, None]], format="csr"),
        row_lower=np.hstack([demand, np.full((N, sites), -np.inf)]),
        row_upper=np.repeat([np.inf, 0.0], [customers, sites]),
        hessian=sp.diags(curvature, format="csr") if quadratic else None,
    )
    opening = Stage(rent, upper=1.0, integer=integer)
    return Problem(opening, shipping, _capacity_rows(customers, capacity))


def network(
    nodes: int, arcs: int, goods: int, N: int, seed: int = 0, *, integer: bool = False
) -> Problem:
    """Buy a share of each arc, and then route `N` draws of the goods in full.

    Most plans cannot carry them, so feasibility cuts do the work. With `integer`, an arc is bought
    whole or not at all.
    """
    require_at_least(nodes=(nodes, 2))
    require_at_least(arcs=(arcs, nodes), goods=(goods, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    incidence = ring_with_chords(rng, nodes, arcs)
    net_inflow = np.zeros((goods, nodes))
    for good in range(goods):
        origin, destination = rng.choice(nodes, 2, replace=False)
        net_inflow[good, origin], net_inflow[good, destination] = -1, 1
    amount = rng.uniform(5, 25, goods) * rng.uniform(0.5, 1.5, (N, goods))
    balance = (amount[:, :, None] * net_inflow).reshape(N, goods * nodes)
    # The ring alone can carry everything, which makes the problem feasible.
    ring_capacity = np.full(nodes, amount.sum(axis=1).max())
    capacity = np.concatenate([ring_capacity, rng.uniform(20, 80, arcs - nodes)])

    conserved = sp.kron(sp.eye(goods), incidence)
    carried = sp.kron(np.ones((1, goods)), sp.eye(arcs))
    routing = Stage(
        cost=np.tile(rng.uniform(1, 10, arcs), goods),
        matrix=sp.vstack([conserved, carried], format="csr"),
        row_lower=np.hstack([balance, np.full((N, arcs), -np.inf)]),
        row_upper=np.hstack([balance, np.zeros((N, arcs))]),
    )
    buying = Stage(capacity * rng.uniform(3, 9, arcs), upper=1.0, integer=integer)
    return Problem(buying, routing, _capacity_rows(goods * nodes, capacity))


def assembly(parts: int, products: int, N: int, seed: int = 0) -> Problem:
    """Stock parts, and then assemble products for `N` draws of demand: a wide first stage."""
    require_at_least(parts=(parts, PARTS_PER_PRODUCT), products=(products, 1))
    require_at_least(N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    part = np.ravel([rng.choice(parts, PARTS_PER_PRODUCT, replace=False) for _ in range(products)])
    product = np.repeat(np.arange(products), PARTS_PER_PRODUCT)
    quantity = rng.integers(1, 4, len(part)).astype(float)
    bill_of_materials = sp.csr_matrix((quantity, (part, product)), shape=(parts, products))
    part_price = rng.uniform(1, 10, parts)
    demand = rng.uniform(20, 100, products) * rng.lognormal(0, 0.4, (N, products))
    revenue = (part_price @ bill_of_materials) * rng.uniform(1.3, 2, products)
    assembling = Stage(-revenue, bill_of_materials, row_upper=0.0, upper=demand)
    return Problem(Stage(part_price), assembling, -sp.eye(parts, format="csr"))


def _capacity_rows(rows_above: int, capacity: Array) -> sp.csr_matrix:
    """A technology matrix whose last rows say: use ≤ capacity × the share that was bought."""
    untouched = sp.csr_matrix((rows_above, len(capacity)))
    return sp.vstack([untouched, -sp.diags(capacity)], format="csr")
