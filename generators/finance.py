"""Portfolio choice: very many scenarios of one row each."""

import numpy as np

from generators.draws import require_at_least
from lshaped import Problem, Stage

FACTORS = 5  # market-wide sources of risk
TAIL_WEIGHT = 20.0  # 1 / (1 − 0.95)
LEAST_MEAN_RETURN = 0.08


def portfolio(assets: int, N: int, seed: int = 0) -> Problem:
    """The least CVaR at 95% of the loss, for a mean return of 8%, over `N` draws of returns.

    After Rockafellar and Uryasev, the first stage is the share of each asset and a threshold, and
    the second is the loss beyond that threshold. A handful of assets may all fall short of 8%,
    which makes the problem infeasible.
    """
    require_at_least(assets=(assets, 1), N=(N, 1), seed=(seed, 0))
    rng = np.random.default_rng(seed)
    mean = rng.uniform(0.01, 0.12, assets)
    factors = rng.standard_t(5, (N, FACTORS))
    exposures = rng.normal(0.03, 0.04, (FACTORS, assets))
    returns = mean + factors @ exposures + 1.5 * mean * rng.normal(size=(N, assets))
    investing = Stage(
        cost=np.append(np.zeros(assets), 1.0),
        matrix=[np.append(np.ones(assets), 0.0), np.append(mean, 0.0)],
        row_lower=[1.0, LEAST_MEAN_RETURN],
        row_upper=[1.0, np.inf],
        lower=np.append(np.zeros(assets), -np.inf),
    )
    excess_loss = Stage([TAIL_WEIGHT], [[1.0]], row_lower=0.0)
    technology = np.hstack([returns, np.ones((N, 1))])[:, None, :]
    return Problem(investing, excess_loss, technology)
