"""How a solve ended, translated from the solver's units into a `Result`."""

import math

from lshaped.solving.answer.reasons import Reason
from lshaped.solving.driver import Driver
from lshaped.solving.result import History, Result, WarmStart
from lshaped.solving.warm_start import ReusableCuts
from lshaped.support.clock import Stop
from lshaped.support.status import Status


def result_of(
    driver: Driver, stop: Stop, reason: Reason, reusable: ReusableCuts | None = None
) -> Result:
    run, route, history = driver.run, driver.route, driver.history
    scaling, clock, best = run.instance.scaling, run.clock, run.bounds.incumbent
    unit, lower, upper = scaling.objective_unit, run.bounds.lower, run.bounds.upper
    if stop.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        best, lower = None, math.inf if stop.status == Status.INFEASIBLE else -math.inf
        upper = lower
    x = None if best is None else best.x * scaling.x_units + 0.0
    at_risk = None if best is None else best.value_at_risk
    lower_bound, upper_bound = scaling.user_bounds(min(lower, upper), upper)
    test_value = math.inf if route is None else route.test_value
    nfe = sum(record.kind == "feasibility" for record in history)
    method = run.options.method
    return Result(
        status=stop.status,
        x=None if x is None else x[: run.instance.problem.n_decisions].copy(),
        objective=upper_bound if unit > 0 else lower_bound,
        lower_bound=lower_bound,
        upper_bound=upper_bound,
        gap=math.inf if best is None else upper_bound - lower_bound,
        nfe=nfe,
        nop=len(history) - nfe,
        nie=len(history),
        rvt=math.inf if math.isnan(test_value) else float(test_value * abs(unit)),
        cpu=clock.cpu,
        wall=clock.wall,
        method=route.name if route else getattr(method, "name", str(method)),
        backend=route.backend if route else run.options.backend,
        history=History(history),
        message=reason.message,
        retries=clock.counters.events["retries"],
        infeasible_scenarios=reason.scenarios,
        value_at_risk=None if at_risk is None else at_risk * unit,
        nodes=clock.counters.events["nodes"],
        work=clock.work,
        conflict=reason.conflict,
        scenario_solves=clock.counters.events["scenario_solves"],
        cuts=clock.counters.events["cuts"],
        master_seconds=clock.counters.seconds["master"],
        scenario_seconds=clock.counters.seconds["scenarios"],
        logged=dict(run.logged),
        _warm_start=WarmStart(
            x,
            run.options.risk,
            run.primal_dual,
            reusable and reusable.left_by(run, stop),
            None if best is None else best.integers,
        ),
        **run.fields,
    )
