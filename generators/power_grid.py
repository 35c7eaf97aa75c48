"""Capacity expansion of a power system: few large scenarios, with a random technology matrix."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.lib.stride_tricks import sliding_window_view

from generators.draws import Array, require_at_least
from generators.graphs import ring_with_chords
from lshaped import Problem, Stage

DAY = 24
EFFICIENCY = 0.92  # of charging a battery, and again of discharging it
STORAGE_HOURS = 4  # a battery's energy over its power
WEAR, LOST_LOAD = 0.5, 5000.0  # the prices of a MWh through a battery, and of one not served
PLANT_RENTS = [9.0, 14.0, 6.0, 10.0]  # of a MW for an hour: gas, wind, sun and battery
LINE_RENT = 2.0


def power(buses: int, hours: int, N: int, quadratic: bool = False, seed: int = 0) -> Problem:
    """Build plants, batteries and lines, and then run them under `N` draws of weather and load.

    The first stage is the gas, wind, sun and battery capacity at each bus, and that of each line.
    The second has, for each hour and bus, the gas and the green output, the charge, discharge and
    level of the battery and the load that is shed, and then the flow on each line in each hour.
    With `quadratic`, gas alone has a rising marginal cost, so the Hessian is singular.
    """
    require_at_least(buses=(buses, 2), hours=(hours, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    lines = 3 * buses // 2
    incidence = ring_with_chords(rng, buses, lines)
    climate = _Climate.draw(rng, buses, hours)
    technology, loads = [], []
    for _ in range(N):
        technology.append(_capacities(climate.wind(rng), climate.sun(rng), lines))
        loads.append(climate.load(rng).ravel())
    fuel = np.tile(rng.uniform(50, 110, buses), hours)
    rents = np.concatenate([np.repeat(PLANT_RENTS, buses), np.full(lines, LINE_RENT)])
    building = Stage(hours * rents * rng.uniform(0.85, 1.15, len(rents)))
    dispatch = _dispatch(_operating_rows(incidence, hours), np.array(loads), fuel, quadratic)
    return Problem(building, dispatch, technology)


@dataclass(frozen=True)
class _Climate:
    """What is usual at each bus. Each draw has a row for each hour and a column for each bus."""

    windiness: Array
    sunniness: Array
    peak_load: Array
    daylight: Array  # one column

    @classmethod
    def draw(cls, rng: np.random.Generator, buses: int, hours: int) -> "_Climate":
        since_dawn = np.arange(hours) % DAY - 6
        return cls(
            windiness=rng.uniform(0.2, 0.5, buses),
            sunniness=rng.uniform(0.6, 1, buses),
            peak_load=rng.uniform(200, 1000, buses),
            daylight=np.sin(since_dawn * np.pi / 12).clip(min=0)[:, None],
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.daylight), len(self.peak_load)

    def wind(self, rng: np.random.Generator) -> Array:
        """Local and regional gusts, summed over a day so that the weather changes slowly."""
        hours, buses = self.shape
        local = rng.normal(size=(hours + DAY - 1, buses))
        regional = rng.normal(size=(hours + DAY - 1, 1))
        weather = sliding_window_view(local + regional, DAY, axis=0).sum(axis=-1) / 7
        return (self.windiness * (1 + 0.8 * weather)).clip(0, 1)

    def sun(self, rng: np.random.Generator) -> Array:
        return self.daylight * self.sunniness * rng.uniform(0.3, 1, self.shape)

    def load(self, rng: np.random.Generator) -> Array:
        usual = self.peak_load * (0.7 + 0.3 * self.daylight)
        return usual * rng.normal(1, 0.08) * rng.normal(1, 0.04, self.shape)


def _operating_rows(incidence: sp.csr_matrix, hours: int) -> sp.csr_matrix:
    buses, lines = incidence.shape
    each, flow = sp.eye(buses * hours), sp.eye(lines * hours)
    imports = sp.kron(sp.eye(hours), incidence)
    # The first hour follows the last, so that a battery ends as it began.
    hour_before = sp.kron(sp.eye(hours, k=-1) + sp.eye(hours, k=hours - 1), sp.eye(buses))
    blocks = [
        # gas, green, charge, discharge, level, shed, flow
        [each, each, -each, each, None, each, imports],  # = load
        [None, None, -EFFICIENCY * each, each / EFFICIENCY, each - hour_before, None, None],  # = 0
        [each, None, None, None, None, None, None],  # this and the rest are ≤ a capacity
        [None, each, None, None, None, None, None],
        [None, None, each, each, None, None, None],
        [None, None, None, None, each, None, None],
        [None, None, None, None, None, None, flow],
        [None, None, None, None, None, None, -flow],
    ]
    return sp.bmat(blocks, format="csr")


def _capacities(wind: Array, sun: Array, lines: int) -> sp.csr_matrix:
    """The technology matrix: what the first stage allows in each of `_operating_rows`."""
    hours, buses = wind.shape
    plant, line = (sp.kron(np.ones((hours, 1)), sp.eye(width)) for width in (buses, lines))
    blocks = [
        # gas, wind, sun, battery, line
        [sp.csr_matrix((2 * hours * buses, buses)), None, None, None, None],
        [plant, None, None, None, None],
        [None, sp.diags(wind.ravel()) @ plant, sp.diags(sun.ravel()) @ plant, None, None],
        [None, None, None, plant, None],
        [None, None, None, STORAGE_HOURS * plant, None],
        [None, None, None, None, line],
        [None, None, None, None, line],
    ]
    return -sp.bmat(blocks, format="csr")


def _dispatch(matrix: sp.csr_matrix, loads: Array, fuel: Array, quadratic: bool) -> Stage:
    N, bus_hours = loads.shape
    rows, columns = matrix.shape
    first_flow = 6 * bus_hours
    cost, curvature, lower = np.zeros((3, columns))
    cost[:first_flow] = np.repeat([0, 0, WEAR, WEAR, 0, LOST_LOAD], bus_hours)
    cost[:bus_hours] = fuel
    curvature[:bus_hours] = fuel / 1000
    lower[first_flow:] = -np.inf
    row_upper = np.hstack([loads, np.zeros((N, rows - bus_hours))])
    row_lower = np.where(np.arange(rows) < 2 * bus_hours, row_upper, -np.inf)
    hessian = sp.diags(curvature, format="csr") if quadratic else None
    return Stage(cost, matrix, row_lower, row_upper, lower, hessian=hessian)
