"""What `Multistage` takes, and what it refuses."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from lshaped import InputError, Multistage, Stage
from lshaped.model.cones import Cone

FIRST = Stage([1.0], upper=10)
CHAIN = [[0.9, 0.1], [0.0, 1.0]]


def demand(*levels, **fields):
    return Stage([2.0], [[1.0]], row_lower=np.reshape(levels, (-1, 1)), **fields)


def three_stages(probabilities=None, **options):
    return Multistage([FIRST, demand(1, 2), demand(3, 4)], [[[1.0]]] * 2, probabilities, **options)


def test_the_tree_is_counted_but_never_built():
    problem = Multistage([FIRST, *[demand(*range(82))] * 199], [[[1.0]]] * 199)
    assert problem.n_scenarios == 82**199
    assert "200 stages" in repr(problem) and "1e381" in repr(problem)


@pytest.mark.parametrize("form", [list, np.array, sp.csr_matrix, pd.DataFrame])
def test_a_matrix_of_probabilities_has_only_the_branches_that_occur(form):
    problem = three_stages([None, form(CHAIN)])
    assert problem.n_nodes == (1, 2, 3)
    assert problem.transition(1).toarray().tolist() == [[0.5, 0.5]]
    assert problem.transition(2).toarray().tolist() == CHAIN
    assert problem.fingerprint() == three_stages([None, CHAIN]).fingerprint()


def test_equal_stages_are_stored_once():
    problem = Multistage([FIRST, *(demand(t % 2, 5) for t in range(6))], [np.eye(1)] * 6)
    assert len(set(problem.stages)) == 3
    assert len(set(problem.technologies)) == 1


def test_every_number_is_in_the_fingerprint():
    problems = [three_stages(), three_stages(discount=0.9), three_stages(constant=1)]
    problems += [three_stages([None, CHAIN]), three_stages([[0.4, 0.6], None])]
    problems.append(Multistage([FIRST, demand(3, 4), demand(1, 2)], [[[1.0]]] * 2))
    assert len({problem.fingerprint() for problem in problems}) == len(problems)


def test_labels_match_columns_rows_and_outcomes():
    first = Stage(pd.Series({"oil": 1.0, "gas": 2.0}))
    need = pd.DataFrame({"heat": [1.0, 5.0]}, index=["mild", "cold"])
    later = Stage(pd.Series({"buy": 3.0}), pd.DataFrame({"buy": [1.0]}, ["heat"]), need)
    links = [pd.DataFrame({"gas": [0.5], "oil": [2.0]}, ["heat"]), [[0.0]]]
    chain = pd.DataFrame({"cold": [0.8, 0.3], "mild": [0.2, 0.7]}, index=["cold", "mild"])
    problem = Multistage(
        [first, later, later], links, [pd.Series({"cold": 0.1, "mild": 0.9}), chain]
    )
    assert np.asarray(problem.technologies[0]).tolist() == [[2.0, 0.5]]
    assert problem.probabilities[0].tolist() == [0.9, 0.1]
    assert problem.transition(2).toarray().tolist() == [[0.7, 0.3], [0.2, 0.8]]
    assert problem.outcome_names == (None, ("mild", "cold"), ("mild", "cold"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([FIRST], []), "at least two"),
        ((FIRST, []), "must be a list of Stage"),
        (([FIRST, {"cost": [1]}], [None]), r"stages\[1\] must be a Stage"),
        (([demand(1, 2), demand(1)], [None]), "stage 0 is not random"),
        (([FIRST, demand(1, integer=True)], [None]), r"stages\[1\] has the integer variable 0"),
        (([FIRST, demand(1, cones=[Cone("second_order", 0, 1)])], [None]), "has a cone"),
        (([FIRST, demand(1, hessian=[[-1]])], [None]), r"stages\[1\].hessian makes"),
        (([FIRST, demand(1), demand(1)], [None]), "each of the 2 stages after stage 0"),
        (([FIRST, demand(1)], sp.eye(1)), "technologies must be a list"),
        (([FIRST, demand(1)], [np.ones((1, 2))]), r"technologies\[0\] has shape"),
        (([FIRST, demand(1, 2)], [np.ones((3, 1, 1))]), r"technologies\[0\] has 3"),
        (([FIRST, demand(1, 2)], [None], [0.5, 0.5]), "probabilities must be a list"),
        (([FIRST, demand(1, 2)], [None], [[0.5, 0.2]]), r"probabilities\[0\] sum to 0.7"),
        (([FIRST, demand(1, 2)], [None], [CHAIN]), "a row for each of the 1 outcomes"),
        (([FIRST, demand(1, 2)], [None], [[[1.5, -0.5]]]), r"probabilities\[0\]\[0\]\[1\] is -0.5"),
        (([FIRST, demand(1, 2)], [None], [[[np.nan, 1]]]), "is nan"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Multistage(*arguments)


@pytest.mark.parametrize("discount", [0, -1, np.nan, "0.9"])
def test_a_discount_is_positive(discount):
    with pytest.raises(InputError, match="discount"):
        three_stages(discount=discount)
