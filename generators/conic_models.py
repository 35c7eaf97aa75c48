"""The cvxpy models of the conic families."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import lshaped
from generators.draws import Array, require_at_least

Recourse = tuple[Any, list[Any]]  # a scenario's cost and constraints

LOST_LOAD = 2000  # the price of a unit of energy that is not served
REACTIVE_SHARE = 0.4  # of a load
BATTERY_HOURS = 4
CONGESTION = 0.15  # the extra time on a road that is just full, as a share of the free-flow time


@dataclass(frozen=True)
class ConicModel:
    first: cp.Problem
    recourse: Callable[..., Recourse]  # from one scenario's data, on new variables
    data: list[Array]  # each with a leading axis of scenarios, and nothing negative

    def arguments(self) -> tuple[cp.Problem, cp.Problem, dict[Any, Array]]:
        """Those of `from_cvxpy`."""
        parameters = [cp.Parameter(values.shape[1:], nonneg=True) for values in self.data]
        cost, constraints = self.recourse(*parameters)
        second = cp.Problem(cp.Minimize(cost), constraints)
        return self.first, second, dict(zip(parameters, self.data, strict=True))

    def problem(self) -> lshaped.Problem:
        return lshaped.from_cvxpy(*self.arguments())

    def extensive_form(self) -> cp.Problem:
        """Written in cvxpy alone, as a reference."""
        scenarios = [self.recourse(*data) for data in zip(*self.data, strict=True)]
        mean = cp.sum(cp.hstack([cost for cost, _ in scenarios])) / len(scenarios)
        constraints = [each for _, constraints in scenarios for each in constraints]
        objective = cp.Minimize(self.first.objective.expr + mean)
        return cp.Problem(objective, self.first.constraints + constraints)


def feeder(buses: int, hours: int, N: int, seed: int = 0) -> ConicModel:
    """Size the devices at each bus, and then run a day by the relaxed branch-flow equations.

    Each bus has one line, which comes from its parent. Voltages and currents are squared.
    """
    require_at_least(buses=(buses, 1), hours=(hours, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    parents = np.array([rng.integers(max(-1, bus - 3), bus) for bus in range(buses)])
    inner = np.flatnonzero(parents >= 0)  # the others hang on the substation
    of_parent = sp.csr_matrix((np.ones(len(inner)), (inner, parents[inner])), (buses, buses))
    all_day = np.ones((1, hours))
    at_substation = (parents < 0)[:, None] * all_day
    resistance, reactance = rng.uniform(0.004, 0.02, (2, buses, 1)) * all_day
    daylight = np.sin((np.arange(hours) * 24 / hours - 6) * np.pi / 12).clip(0)
    usual_load = rng.uniform(0.5, 1.5, (buses, 1)) / buses * (0.7 + 0.3 * daylight)
    loads = usual_load * rng.lognormal(0, 0.2, (N, 1, hours))
    sunshine = daylight * rng.uniform(0.2, 1, (N, 1, 1)) * rng.uniform(0.8, 1, (N, buses, hours))
    price, hour_before = np.linspace(40, 120, hours), np.roll(np.arange(hours), 1)
    panels, batteries, capacitors = (cp.Variable((buses, 1), nonneg=True) for _ in range(3))
    investment = cp.sum(14 * panels + 6 * batteries + capacitors)

    def operation(load: Any, sun: Any) -> Recourse:
        active, reactive, support, charge = (cp.Variable((buses, hours)) for _ in range(4))
        current, voltage, solar, stored, shed = (
            cp.Variable((buses, hours), nonneg=True) for _ in range(5)
        )
        bought = cp.Variable(hours, nonneg=True)
        sending = of_parent @ voltage + at_substation
        drop = 2 * (cp.multiply(resistance, active) + cp.multiply(reactance, reactive))
        terms = current + sending, 2 * active, 2 * reactive, current - sending
        apex, *sides = (cp.vec(each, order="F") for each in terms)
        return (price @ bought + LOST_LOAD * cp.sum(shed)) / hours, [
            active - cp.multiply(resistance, current) - of_parent.T @ active
            == load - shed - solar + charge,
            reactive - cp.multiply(reactance, current) - of_parent.T @ reactive
            == REACTIVE_SHARE * (load - shed) - support,
            voltage == sending - drop + cp.multiply(resistance**2 + reactance**2, current),
            cp.SOC(apex, cp.vstack(sides)),  # current × voltage ≥ active² + reactive²
            voltage >= 0.95**2,
            voltage <= 1.05**2,
            bought >= cp.sum(cp.multiply(at_substation, active), axis=0),
            shed <= load,
            solar <= cp.multiply(sun, panels @ all_day),
            support >= 0,
            support <= capacitors @ all_day,
            stored - stored[:, hour_before] == charge * 24 / hours,
            stored <= BATTERY_HOURS * batteries @ all_day,
            charge <= batteries @ all_day,
            -charge <= batteries @ all_day,
        ]

    first = cp.Problem(cp.Minimize(investment), [panels <= 6 / buses])
    return ConicModel(first, operation, [loads, sunshine])


def traffic(nodes: int, origins: int, N: int, seed: int = 0) -> ConicModel:
    """Add lanes, and then route the trips, at a delay that grows as the load to the fourth.

    The roads form a ring with chords, and run both ways.
    """
    require_at_least(nodes=(nodes, max(4, origins)), origins=(origins, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    starts = np.append(np.arange(nodes), rng.integers(nodes, size=nodes // 2))
    strides = np.append(np.ones(nodes, int), rng.integers(2, nodes - 1, size=nodes // 2))
    ends = (starts + strides) % nodes
    at_node = sp.eye(nodes, format="csr")
    incidence = at_node[:, np.append(ends, starts)] - at_node[:, np.append(starts, ends)]
    roads = incidence.shape[1]
    minutes, lanes = rng.uniform(2, 10, roads), rng.uniform(0.5, 1.5, roads)
    trips = rng.uniform(0, 4 / nodes, (nodes, origins)) * rng.lognormal(0, 0.3, (N, 1, origins))
    trips *= rng.lognormal(0, 0.2, trips.shape)
    is_destination = np.eye(nodes, origins) == 0  # an origin's own balance follows from the rest
    added = cp.Variable(roads, nonneg=True)

    def routing(demand: Any) -> Recourse:
        flow, delay = cp.Variable((roads, origins), nonneg=True), cp.Variable(roads)
        load = cp.sum(flow, axis=1)
        return minutes @ (load + CONGESTION * delay), [
            (incidence @ flow - demand)[is_destination] == 0,
            cp.PowCone3D(delay, lanes + added, load, 0.2),  # delay ≥ load⁵ / lanes⁴
        ]

    return ConicModel(
        cp.Problem(cp.Minimize(0.5 * minutes @ added), [added <= 3]), routing, [trips]
    )


def radio(cells: int, users: int, N: int, seed: int = 0) -> ConicModel:
    """Buy spectrum and power for each cell, and then share them fairly under random fading.

    The cells form a ring, in which neighbours compete for spectrum.
    """
    require_at_least(cells=(cells, 1), users=(users, cells), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    serves = sp.csr_matrix((np.ones(users), (np.arange(users) % cells, np.arange(users))))
    gains = rng.lognormal(1, 0.7, users) * rng.gamma(3, 1 / 3, (N, users))
    spectrum, power = cp.Variable(cells, nonneg=True), cp.Variable(cells, nonneg=True)
    first = cp.Problem(
        cp.Minimize(0.4 * cp.sum(spectrum) + rng.uniform(0.3, 0.9, cells) @ power),
        [spectrum + spectrum[np.roll(np.arange(cells), 1)] <= 2.5 * users / cells],
    )

    def sharing(gain: Any) -> Recourse:
        band, watts, rate = (cp.Variable(users, nonneg=True) for _ in range(3))
        return -cp.sum(cp.log(0.1 + rate)), [
            rate <= -cp.rel_entr(band, band + cp.multiply(gain, watts)),  # Shannon's capacity
            serves @ band <= spectrum,
            serves @ watts <= power,
        ]

    return ConicModel(first, sharing, [gains])


def trading(assets: int, factors: int, N: int, seed: int = 0) -> ConicModel:
    """Hold a portfolio, and then trade it at a cost of the power 3/2, within a limit on risk."""
    require_at_least(assets=(assets, 1), factors=(factors, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0, 0.15 / factors**0.5, (factors, assets))
    own_risk, drift = rng.uniform(0.05, 0.2, assets), rng.uniform(0, 0.08, assets)
    market = rng.normal(size=(N, factors)) @ loadings
    growth = np.exp(drift + market + own_risk * rng.normal(size=(N, assets)))
    outlook = np.exp(drift + rng.normal(0, 0.03, (N, assets)))
    held = cp.Variable(assets, nonneg=True)
    first = cp.Problem(
        cp.Minimize(0.01 * cp.sum(cp.power(held, 1.5))), [cp.sum(held) == assets, held <= 5]
    )

    def rebalancing(grown: Any, expected: Any) -> Recourse:
        after = cp.Variable(assets, nonneg=True)
        trade = after - cp.multiply(grown, held)
        return -expected @ after, [
            cp.sum(trade) + 0.03 * cp.sum(cp.power(cp.abs(trade), 1.5)) <= 0,
            cp.norm(cp.hstack([loadings @ after, cp.multiply(own_risk, after)])) <= 0.03 * assets,
        ]

    return ConicModel(first, rebalancing, [growth, outlook])
