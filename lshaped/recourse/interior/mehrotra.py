"""Mehrotra's predictor-corrector method, with Gondzio's further correctors.

A system holds one problem or many. Each number here is an array with an entry for each of them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lshaped.model.data import Array, Mask
from lshaped.recourse.interior.proximal import LATE, adjusted
from lshaped.recourse.interior.start import count_sides, start
from lshaped.recourse.interior.system import System

_MOST_ITERATIONS = 300
_FALL = 0.9  # an iteration is idle unless some miss falls to this share of its least so far
_SLOW, _REFINEMENTS = 3, 2  # after this many idle ones, each direction is refined this often
_DIVERGENCE = 1e8  # a gap that has grown this many times will not come back
_CENTRING_POWER = 3  # Mehrotra's own
_LOWEST_CENTRE = 1e-3  # of the gap wanted. Below it, conditioning suffers for nothing.
# The share of the way to the boundary, after a blocked step and after a full one.
_CAUTIOUS_SHARE, _BOLD_SHARE = 0.9, 0.999
_LONGEST_REACH = 1e3
# A corrector aims this much further, unless the step is long, and must gain this to be repeated.
_CORRECTOR_STRETCH, _LONG_STEP, _CORRECTOR_GAIN = 0.3, 0.9, 1.1


@dataclass(frozen=True)
class Tuning:
    """In the units of `equilibration`. Larger proximal terms damp noise, and slow the end down."""

    primal_proximal: float = 1e-9
    dual_proximal: float = 1e-8
    adjusts: bool = True  # those two, as the errors ask. Only for a single problem.
    most_centring: float = 1.0  # the share of Σ s z that a corrector may aim to keep
    correctors: int = 2
    primal_error: float = 2e-9  # the relative errors to reach
    dual_error: float = 5e-8
    patience: int = 10  # idle iterations, after which a problem is left


@dataclass(frozen=True)
class Progress:
    """Estimates, which only say when a check of the point is worth its cost."""

    cost: Array
    gap: Array
    primal_error: Array
    dual_error: Array
    misses: Array  # the gap and the two errors, each as a multiple of its target

    @property
    def miss(self) -> Array:
        return self.misses.max(axis=0)


class Memory(NamedTuple):
    """What the method knows of its earlier iterates. A checkpoint keeps each field."""

    first_gap: Array
    least_misses: Array
    idle: np.ndarray  # iterations since any miss last fell
    proximal: Array  # ρ and δ
    last_misses: Array  # the primal and the dual one, before the last steps,
    last_steps: Array  # and those
    is_wanted: Array  # 1 for the primal and the dual error, until a check has made do with it

    @classmethod
    def blank(cls, shape: tuple[int, ...], tuning: Tuning) -> "Memory":
        return cls(
            first_gap=np.full(shape, np.nan),
            least_misses=np.full((3, *shape), np.inf),
            idle=np.zeros(shape),
            proximal=np.array([tuning.primal_proximal, tuning.dual_proximal]),
            last_misses=np.full(2, np.inf),
            last_steps=np.ones(2),
            is_wanted=np.ones(2),
        )


class Mehrotra:
    def __init__(
        self,
        system: System,
        tuning: Tuning,
        gap_wanted: Callable[[Array], Array],
        is_curved: bool,
        memory: Memory | None = None,
    ) -> None:
        """`gap_wanted` is a function of the cost. A Hessian ties the primal step to the dual.

        With a `memory`, it goes on from the iterate that the system holds.
        """
        self._system, self._layout, self._tuning = system, system.layout, tuning
        self._gap_wanted, self._is_curved = gap_wanted, is_curved
        self._sides = count_sides(system)
        self._is_resumed, shape = memory is not None, self._sides.shape
        if memory is None:
            start(system, self._sides)
        self.memory = memory or Memory.blank(shape, tuning)
        self._set_proximal()
        self._refinements = 0
        self.is_active: Mask = np.ones(shape, bool)  # clear it to leave a problem be

    @property
    def idle(self) -> np.ndarray:
        return self.memory.idle

    def settle(self, has_plan: bool, has_bound: bool) -> None:
        """The two may come from different iterates. With one at hand, aim for the other."""
        is_wanted = np.array([not has_plan, not has_bound], float)
        if np.any(is_wanted < self.memory.is_wanted):
            self.memory = self.memory._replace(is_wanted=is_wanted, idle=np.zeros(()))

    def iterates(self) -> Iterator[Progress]:
        if self._is_resumed:
            self._system.linearize()
            self._choose_step(self._measure())
        for _ in range(_MOST_ITERATIONS):
            self._system.linearize()
            progress = self._measure()
            self._watch(progress)
            yield progress
            if not self.is_active.any():
                return
            self._choose_step(progress)

    def _choose_step(self, progress: Progress) -> None:
        self._system.leave(~self.is_active)
        is_slow = (self.is_active & (self.idle >= _SLOW)).any()
        self._refinements = _REFINEMENTS if is_slow else 0
        self._predict_and_correct(progress)
        primal, dual = self._lengthen()
        boldness = np.minimum(np.minimum(primal, dual), 1.0)
        share = _CAUTIOUS_SHARE + (_BOLD_SHARE - _CAUTIOUS_SHARE) * boldness
        steps = np.where(self.is_active, np.minimum([share * primal, share * dual], 1.0), 0.0)
        self._system.set_steps(*steps)
        if self._tuning.adjusts:
            self._adjust_proximal(progress, steps)

    def _adjust_proximal(self, progress: Progress, steps: Array) -> None:
        memory, terms, misses = self.memory, self.memory.proximal, progress.misses[1:]
        if progress.gap < LATE * (1 + abs(progress.cost)):
            wanted = misses * memory.is_wanted
            terms = np.array(adjusted(terms, wanted, memory.last_misses, memory.last_steps))
        self.memory = memory._replace(proximal=terms, last_misses=misses, last_steps=steps)
        self._set_proximal()

    def _set_proximal(self) -> None:
        self._system.proximal = self._layout.Regularization(*self.memory.proximal.tolist())

    def _measure(self) -> Progress:
        system, layout, tuning = self._system, self._layout, self._tuning
        cost = system.total_of(layout.COST)
        gap = system.total_of(layout.PRODUCTS) + system.total_of(layout.CHARGE)
        primal, dual = system.largest_of(layout.PRIMAL_ERROR), system.largest_of(layout.DUAL_ERROR)
        misses = (
            gap / self._gap_wanted(cost),
            primal / tuning.primal_error,
            dual / tuning.dual_error,
        )
        return Progress(cost, gap, primal, dual, np.array(misses))

    def _watch(self, progress: Progress) -> None:
        """An infeasible or unbounded problem stalls too, and is left to those who can prove it."""
        # The cost may pass through zero on its way, so the gap is watched as it is.
        misses = np.array([progress.gap, *progress.misses[1:]])
        memory = self.memory
        has_fallen = misses < _FALL * memory.least_misses
        self.memory = memory._replace(
            first_gap=np.where(np.isnan(memory.first_gap), progress.gap, memory.first_gap),
            least_misses=np.where(has_fallen, misses, memory.least_misses),
            idle=np.where((has_fallen & (progress.misses > 1)).any(axis=0), 0, memory.idle + 1),
        )
        self.is_active &= self.idle < self._tuning.patience
        self.is_active &= progress.gap <= _DIVERGENCE * (1 + self.memory.first_gap)

    def _predict_and_correct(self, progress: Progress) -> None:
        """The less the predictor would lower Σ s z, the more the corrector aims at the centre."""
        system, layout = self._system, self._layout
        products = system.total_of(layout.PRODUCTS)
        primal, dual = np.minimum(self._complete(), 1.0)
        system.accept_trial()
        predicted = products + primal * system.total_of(layout.PRIMAL_SLOPE)
        predicted += dual * system.total_of(layout.DUAL_SLOPE)
        predicted += primal * dual * system.total_of(layout.CROSS_TERM)
        centring = np.where(products > 0, predicted / products, 0.0).clip(0, 1) ** _CENTRING_POWER
        centring = np.minimum(centring, self._tuning.most_centring)
        lowest = np.minimum(_LOWEST_CENTRE * self._gap_wanted(progress.cost), products / 2)
        system.set_control(layout.CENTRE, np.maximum(centring * products, lowest) / self._sides)
        system.correct(is_first=True)

    def _lengthen(self) -> Array:
        """Finish the corrector, and add others while they pay. Returns the reach of the step."""
        system, reach = self._system, self._complete()
        system.accept_trial()
        for _ in range(self._tuning.correctors):
            steps = np.minimum(reach, 1.0)
            if np.mean(steps.min(axis=0), where=self.is_active) > _LONG_STEP:
                break
            system.set_steps(*np.minimum(steps + _CORRECTOR_STRETCH, 1.0))
            system.correct(is_first=False)
            longer = self._complete()
            gains = np.sqrt(np.prod(np.minimum(longer, 1.0) / steps, axis=0))
            gain = np.mean(gains, where=self.is_active)
            if gain > 1:
                system.accept_trial()
                reach = longer
            if not gain > _CORRECTOR_GAIN:
                break
        return reach

    def _complete(self) -> Array:
        """The primal and the dual step at which the new direction meets the boundary."""
        system, layout = self._system, self._layout
        system.complete(self._refinements)
        rates = [system.largest_of(layout.SLACK_RATE), system.largest_of(layout.MULTIPLIER_RATE)]
        if self._is_curved:
            rates = [np.maximum(*rates)] * 2
        return 1 / np.maximum(rates, 1 / _LONGEST_REACH)
