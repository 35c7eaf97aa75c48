"""Sample average approximation, with confidence intervals (Mak, Morton and Wood, 1999).

The unit of every interval is a whole, independent sample. Points within a Latin hypercube are not
independent, so the variance of single scenarios would give a wrong interval for it.
"""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshaped.analysis.evaluation import evaluate
from lshaped.model.data import Array
from lshaped.model.problem import Problem
from lshaped.model.validation import require_count
from lshaped.modelling.samples import as_distribution, checked_draw
from lshaped.solving.front_end import front_end_of
from lshaped.solving.log import Log
from lshaped.solving.result import Result
from lshaped.solving.settings import Settings
from lshaped.solving.solve import solve
from lshaped.support.clock import Clock, Stop
from lshaped.support.errors import InputError
from lshaped.support.status import Status, status_in_words
from lshaped.support.text import aligned

SAMPLINGS = ("mc", "lhs")


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """Statistical bounds on the optimum, in the problem's own sense.

    In a minimisation `lower` comes from the replications and `upper` is the cost of `x`. In a
    maximisation it is the other way round. Half-widths are of two-sided Student intervals.
    """

    status: Status  # optimal if every replication was, else the first other outcome
    x: Array | None = None
    lower: float = -math.inf
    lower_halfwidth: float = math.inf
    upper: float = math.inf
    upper_halfwidth: float = math.inf
    confidence: float = 0.95
    replications: tuple[Result, ...] = ()
    wall: float = 0.0
    message: str = ""

    @property
    def gap(self) -> float:
        """The estimate of how far `x` is from optimal. By chance it can be negative."""
        return self.upper - self.lower

    @property
    def gap_interval(self) -> tuple[float, float]:
        """Holds the true optimality gap of `x` with at least the stated confidence."""
        return 0.0, max(self.gap, 0.0) + self.lower_halfwidth + self.upper_halfwidth

    def __repr__(self) -> str:
        return aligned(
            {
                "status": status_in_words(self.status, self.message),
                "lower": f"{self.lower:.10g} ± {self.lower_halfwidth:.4g}",
                "upper": f"{self.upper:.10g} ± {self.upper_halfwidth:.4g}",
                "gap of x": f"at most {self.gap_interval[1]:.4g} ({self.confidence:.0%} level)",
                "time": f"{self.wall:.3g} s for {len(self.replications)} replications",
            }
        )


def saa(
    source: Any,
    sample: int,
    replications: int = 10,
    *,
    seed: int = 0,
    sampling: str = "mc",
    evaluation_sample: int | None = None,
    evaluation_batches: int = 20,
    confidence: float = 0.95,
    client: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Estimate:
    """Bound the optimum of a problem whose distribution is too large to list.

    Args:
        source: an SMPS path, a `read_distribution` or a `Sampler`; or, for Monte Carlo only, a
            function `(size, rng)` that returns a `Problem` with `size` equally likely scenarios.
        sample: the scenarios of each replication.
        sampling: "mc" for Monte Carlo, or "lhs" for Latin hypercubes.
        evaluation_sample: the fresh scenarios that price the plan, in `evaluation_batches`
            independent batches. By default each batch has `sample` of them, and at least 100.
        client: a `dask.distributed.Client`, which spreads replications and batches over a cluster.
        options: go to `solve`, for each replication.
    """
    counts = {"sample": (sample, 1), "replications": (replications, 2), "seed": (seed, 0)}
    for name, (value, least) in (counts | {"evaluation_batches": (evaluation_batches, 2)}).items():
        require_count(name, value, least)
    if evaluation_sample is not None:
        require_count("evaluation_sample", evaluation_sample, evaluation_batches)
    if not (isinstance(confidence, float) and 0 < confidence < 1):
        raise InputError(f"confidence is {confidence!r}: it must lie between 0 and 1, such as 0.95")
    if refused := sorted({"risk", "checkpoint"} & {k for k, v in options.items() if v is not None}):
        raise InputError(f"{refused[0]} does not apply to saa")
    Settings(client=client)
    batch = (
        max(sample, 100) if evaluation_sample is None else evaluation_sample // evaluation_batches
    )
    study = _Study(
        _Draws(_checked_source(source, sampling), sampling, seed), options, client, Log(verbose)
    )
    try:
        estimate = study.run(sample, replications, batch, evaluation_batches, confidence)
    except Stop as stop:
        estimate = Estimate(stop.status, confidence=confidence, message=stop.message)
    except KeyboardInterrupt:
        estimate = Estimate(Status.INTERRUPTED, confidence=confidence, message="stopped by Ctrl-C")
    return replace(estimate, replications=tuple(study.results), wall=study.clock.wall)


def _checked_source(source: Any, sampling: str) -> Any:
    if sampling not in SAMPLINGS:
        raise InputError(f"sampling is {sampling!r}: choose 'mc' or 'lhs'")
    if not callable(source):
        return as_distribution(source)
    if sampling == "lhs":
        raise InputError(
            "sampling='lhs' needs the uniform numbers: wrap the source in lshaped.Sampler"
        )
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(source, follow_wrapped=False).bind("size", "rng")
    except TypeError:
        raise InputError(
            "source must take (size, rng). For a function of uniform numbers, "
            "pass lshaped.Sampler(function, dimension)"
        ) from None
    return source


@dataclass(frozen=True)
class _Draws:
    """Independent samples, each fixed by the seed, its purpose and its number."""

    source: Any
    sampling: str
    seed: int

    def draw(self, purpose: int, number: int, size: int) -> Problem:
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(purpose, number)))
        if callable(self.source):
            return checked_draw(self.source(size, rng), size)
        if self.sampling == "mc":
            return self.source.from_uniforms(rng.random((size, self.source.dimension)))
        from scipy.stats import qmc

        return self.source.from_uniforms(
            qmc.LatinHypercube(self.source.dimension, rng=rng).random(size)
        )


_SOLVING, _CHOOSING, _PRICING = range(3)


def _replicate(draws: _Draws, number: int, size: int, options: dict[str, Any]) -> Result:
    return solve(draws.draw(_SOLVING, number, size), **options)


def _price(
    draws: _Draws, purpose: int, number: int, size: int, x: Array, threads: int | None
) -> float:
    return evaluate(draws.draw(purpose, number, size), x, threads=threads).objective


class _Study:
    def __init__(self, draws: _Draws, options: dict[str, Any], client: Any, log: Log) -> None:
        self.draws, self.client, self.log, self.clock = draws, client, log, Clock()
        # On a cluster, each worker's threads are Dask's to fill.
        self.options = options if client is None else {"threads": 1} | options
        self.results: list[Result] = []

    def run(
        self, sample: int, replications: int, batch: int, batches: int, confidence: float
    ) -> Estimate:
        example = self.draws.draw(_SOLVING, 0, 1)
        sign = 1.0 if example.sense == "min" else -1.0
        # With integer recourse, a start would rule out the extensive MIP.
        self._solve_replications(sample, replications, not example.second.integer.any())
        # The plan is chosen on one fresh sample and priced on others, or its price would be biased.
        plans, threads = self._plans(), self.options.get("threads")
        trials = self._map(_price, [(_CHOOSING, 0, batch, x, threads) for x in plans])
        x = plans[int(np.argmin(sign * np.nan_to_num(trials, nan=sign * np.inf)))]
        self.log.say(f"pricing the best plan on {batches} batches of {batch:,} scenarios")
        prices = self._map(
            _price, [(_PRICING, number, batch, x, threads) for number in range(batches)]
        )
        if np.isnan(prices).any():
            raise Stop(
                Status.NUMERICAL_ERROR, "no library could solve a scenario of the evaluation"
            )
        front_end_of(example).publish_plan(x)
        # The proven side of each solve keeps the bound valid at any tolerance.
        proven = [result.lower_bound if sign > 0 else result.upper_bound for result in self.results]
        ends = [_interval(proven, confidence), _interval(prices, confidence)]
        (lower, lower_halfwidth), (upper, upper_halfwidth) = ends[:: int(sign)]
        infeasible = np.any(sign * np.array(prices) == np.inf)
        message = "the plan is infeasible in some fresh scenarios" if infeasible else ""
        return Estimate(
            Status.OPTIMAL,
            x,
            lower,
            lower_halfwidth,
            upper,
            upper_halfwidth,
            confidence,
            message=message,
        )

    def _solve_replications(self, size: int, count: int, is_warm: bool) -> None:
        """Each can start from the mean of the solutions so far, which is nearer than any one."""
        while (done := len(self.results)) < count:
            options = self.options
            if done and is_warm:
                options = options | {"x0": np.mean(self._plans(), axis=0)}
            numbers = range(done, count if done and self.client is not None else done + 1)
            for result in self._map(_replicate, [(number, size, options) for number in numbers]):
                self.results.append(result)
                name = f"replication {len(self.results)} of {count}"
                self.log.say(f"{name}: {result.objective:.10g} in {result.wall:.2f} s")
                if result.status != Status.OPTIMAL:
                    raise Stop(result.status, f"{name}: {result.message}")

    def _plans(self) -> list[Any]:
        return [result.x for result in self.results]

    def _map(self, function: Callable[..., Any], calls: list[tuple[Any, ...]]) -> list[Any]:
        if self.client is None:
            return [function(self.draws, *arguments) for arguments in calls]
        from lshaped.recourse.cluster import gather, talking_to

        with talking_to(self.client):
            futures = [
                self.client.submit(function, self.draws, *each, pure=False) for each in calls
            ]
        return gather(self.client, futures, self.clock)


def _interval(values: list[float], confidence: float) -> tuple[float, float]:
    """The mean, and the half-width of Student's interval."""
    from scipy.special import stdtrit

    if not np.isfinite(values).all():
        return next(value for value in values if not math.isfinite(value)), math.inf
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    return float(np.mean(values)), float(stdtrit(len(values) - 1, (1 + confidence) / 2) * error)
