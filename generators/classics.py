"""Two textbook problems, written from their published figures."""

import numpy as np

from lshaped import Problem, Stage


def farmer() -> Problem:
    """Birge and Louveaux's farmer, who plants 500 acres before the yields are known: −108390."""
    crops = ["wheat", "corn", "beets"]
    yields = np.outer([1.2, 1.0, 0.8], [2.5, 3.0, 20.0])
    planting = Stage([150, 230, 260], [[1, 1, 1]], row_upper=500, column_names=crops)
    trading = Stage(
        # Buy wheat and corn. Sell wheat, corn, beets within the quota, and beets beyond it.
        cost=[238, 210, -170, -150, -36, -10],
        matrix=[[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]],
        row_lower=[200, 240, 0],
        upper=[np.inf, np.inf, np.inf, np.inf, 6000, np.inf],
    )
    return Problem(planting, trading, [np.diag(harvest) for harvest in yields])


def lands() -> Problem:
    """Louveaux and Smeers's LandS, which sizes four plants for three load blocks: 381.853333."""
    investment = [10, 7, 16, 6]
    building = Stage(investment, [[1, 1, 1, 1], investment], [12, -np.inf], [np.inf, 120])
    demand = np.array([[peak, 3, 2] for peak in (3, 5, 7)])
    operating = Stage(
        cost=np.outer([4, 4.5, 3.2, 5.5], [10, 6, 1]).ravel(),  # fuel cost × hours of the block
        matrix=np.vstack([np.kron(np.eye(4), np.ones(3)), np.tile(np.eye(3), 4)]),
        row_lower=np.hstack([np.full((3, 4), -np.inf), demand]),
        row_upper=np.hstack([np.zeros((3, 4)), demand]),
    )
    capacity = np.vstack([-np.eye(4), np.zeros((3, 4))])
    return Problem(building, operating, capacity, probabilities=[0.3, 0.4, 0.3])
