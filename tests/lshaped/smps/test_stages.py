"""SMPS files with more than two stages, against the extensive form of their paths."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import lshaped
from generators.files import public_data

# In each period, buy at a rising price and keep stock for a demand. Period 1 also buys an option,
# which limits the cheap purchases of period 4.
PRICES, DEMAND, OPTION_PRICE = (1.0, 1.4, 2.1, 3.0), 2.0, 0.9
CORE = """NAME stock
ROWS
 N cost
 E d1
 E d2
 E d3
 E d4
 L limit
COLUMNS
 buy1 cost 1.0 d1 1
 keep1 d1 -1 d2 1
 option cost 0.9 limit -1
 buy2 cost 1.4 d2 1
 keep2 d2 -1 d3 1
 buy3 cost 2.1 d3 1
 keep3 d3 -1 d4 1
 buy4 cost 3.0 d4 1
 keep4 d4 -1
 cheap cost 0.5 d4 1
 cheap limit 1
RHS
 RHS d1 2 d2 2
 RHS d3 2 d4 2
ENDATA
"""
TIME = "TIME stock\nPERIODS\n buy1 cost P1\n buy2 d2 P2\n buy3 d3 P3\n buy4 d4 P4\nENDATA\n"
TREE = """SCENARIOS
 SC a ROOT 0.2 P1
 RHS d2 1 d3 5
 SC b a 0.1 P4
 RHS d4 9
 SC c b 0.3 P3
 RHS d3 0
 SC d ROOT 0.25 P3
 RHS d4 7
 SC e ROOT 0.15 P3
 RHS d4 0
"""
# A path: its probability, the demands of periods 2 to 4, and what is known in each of them.
TREE_PATHS = [
    (0.2, (1, 5, 2), "aaa"),
    (0.1, (1, 5, 9), "aab"),
    (0.3, (1, 0, 9), "acc"),
    (0.25, (2, 2, 7), "-dd"),
    (0.15, (2, 2, 0), "-ee"),
]


def optimum(paths):
    """One LP, with a variable for each decision and history."""
    costs, rows = {}, []
    for probability, demands, known in paths:
        nodes = [(), *(tuple(known[: t + 1]) for t in range(3))]
        for t, (node, demand) in enumerate(zip(nodes, (DEMAND, *demands), strict=True)):
            costs["buy", node] = costs.get(("buy", node), 0) + probability * PRICES[t]
            costs["keep", node] = 0
            row = {("buy", node): 1, ("keep", node): -1}
            row |= {("keep", nodes[t - 1]): 1} if t else {}
            rows.append((row | ({("cheap", node): 1} if t == 3 else {}), demand))
        costs["cheap", node] = costs.get(("cheap", node), 0) + probability * 0.5
        costs["unused", node] = 0
        rows.append(({("cheap", node): 1, ("unused", node): 1, "option": -1}, 0))
    costs["option"] = OPTION_PRICE
    matrix = [[row.get(key, 0) for key in costs] for row, _ in rows]
    return linprog([*costs.values()], A_eq=matrix, b_eq=[side for _, side in rows]).fun


@pytest.fixture
def read(tmp_path):
    def read(stoch, core=CORE, time=TIME, **options):
        for suffix, text in (("cor", core), ("tim", time), ("sto", f"STOCH\n{stoch}\nENDATA\n")):
            (tmp_path / f"stock.{suffix}").write_text(text)
        return lshaped.read_smps(tmp_path, **options)

    return read


def assert_optimum(problem, paths):
    assert problem.n_scenarios == len(paths)
    result = lshaped.solve(problem, method="extensive")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(paths)))


def test_independent_stages_stay_independent(read):
    problem = read(
        "INDEP\n RHS d4 0 0.3\n RHS d4 8 0.7\nBLOCKS\n" + block("d2", (1, 0.4), (6, 0.6))
    )
    assert [each.tolist() for each in problem.probabilities] == [[0.4, 0.6], [1], [0.3, 0.7]]
    laws = itertools.product([(1, 0.4), (6, 0.6)], [(0, 0.3), (8, 0.7)])
    assert_optimum(problem, [(p * q, (a, 2, b), (a, 2, b)) for (a, p), (b, q) in laws])


def block(row, *outcomes):
    return "".join(f" BL {row} {chance}\n RHS {row} {value}\n" for value, chance in outcomes)


def test_a_scenario_takes_its_parents_values_and_nodes(read):
    problem = read(TREE)
    assert problem.n_outcomes == (1, 2, 4, 5)
    assert_optimum(problem, TREE_PATHS)


def test_a_tree_and_an_independent_law_combine(read):
    stoch = TREE.replace(" RHS d3 0\n", "").replace(" d3 5", "")
    paths = [
        (p * q, (demands[0], third, demands[2]), (known[0], (known[1], third), known[2]))
        for p, demands, known in TREE_PATHS
        for third, q in ((0, 0.2), (4, 0.8))
    ]
    assert_optimum(read("BLOCKS\n" + block("d3", (0, 0.2), (4, 0.8)) + stoch), paths)


def test_a_block_is_known_from_its_first_entry_on(read):
    problem = read("BLOCKS\n BL b P2 0.5\n RHS d2 2 d4 0\n BL b P2 0.5\n RHS d4 9")
    assert_optimum(problem, [(0.5, (2, 2, 0), "aaa"), (0.5, (2, 2, 9), "bbb")])


def test_an_explicit_time_file_may_list_the_stages_in_any_order(read):
    lines = CORE.splitlines()
    core = "\n".join([*lines[:9], *lines[16:20], *lines[9:16], *lines[20:]])
    rows = "".join(f" d{t} P{t}\n" for t in range(1, 5)) + " limit P4\n"
    columns = (
        "".join(f" buy{t} P{t}\n keep{t} P{t}\n" for t in range(1, 5)) + " option P1\n cheap P4"
    )
    time = f"TIME\nPERIODS EXPLICIT\n P1\n P2\n P3\n P4\nROWS\n{rows}COLUMNS\n{columns}\nENDATA\n"
    assert read(TREE, core, time).fingerprint() == read(TREE).fingerprint()


def test_a_hundred_stages_are_read_without_their_tree(read):
    stages = range(100)
    rows, columns = (
        "".join(f" G r{t}\n" for t in stages),
        "".join(f" x{t} r{t} 1\n" for t in stages),
    )
    problem = read(
        "INDEP\n" + "".join(f" RHS r{t} {k} 0.1\n" for t in stages[1:] for k in range(10)),
        f"NAME long\nROWS\n N cost\n{rows}COLUMNS\n{columns}ENDATA\n",
        "TIME\nPERIODS\n" + "".join(f" x{t} r{t} {t + 1}\n" for t in stages) + "ENDATA\n",
    )
    assert (problem.n_scenarios, max(problem.n_outcomes)) == (10**99, 10)


def test_a_sample_has_outcomes_for_each_random_stage(read):
    laws = "INDEP UNIFORM\n RHS d4 10 P4 20\n RHS d2 0 P2 1"
    problem = read(laws, sample=500, seed=3)
    second, fourth = (np.asarray(problem.stages[t].row_lower)[:, 0] for t in (1, 3))
    assert problem.n_outcomes == (1, 500, 1, 500)
    assert (second.mean(), fourth.mean()) == pytest.approx((0.5, 15), rel=0.06)
    assert problem.fingerprint() != read(laws, sample=500).fingerprint()


def test_periods_that_say_nothing_sound_get_a_warning(read):
    with pytest.warns(UserWarning, match="line 3: the period is P2, .* known in P4"):
        assert read("INDEP\n RHS d4 0 P2 0.5\n RHS d4 1 P2 0.5").n_outcomes == (1, 1, 1, 2)
    with pytest.warns(UserWarning, match="branch where it first differs"):
        assert read(TREE.replace(" P", " STAGE")).n_outcomes == (1, 2, 3, 5)


@pytest.mark.parametrize(
    ("stoch", "options", "cause"),
    [
        (TREE.replace("0.3 P3", "0.3 P4"), {}, "line 7: scenario c branches in P4, but .* P3"),
        (TREE, {"sample": 5}, "a sample needs independent stages"),
        ("INDEP NORMAL\n RHS d3 0 1", {}, "line 3: .*--sample N"),
        ("INDEP\n buy4 d3 1 1", {}, "line 3: the period-4 column 'buy4' appears in the period-3"),
        ("", {"core": CORE.replace("ENDATA", "BOUNDS\n BV B buy3\nENDATA")}, "'buy3' .*--relax"),
    ],
)
def test_a_refusal_names_its_cause(read, stoch, options, cause):
    with pytest.raises(lshaped.InputError, match=cause):
        read(stoch, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda problem, _: lshaped.evaluate(problem, [0, 0, 0]),
        lambda problem, _: lshaped.analyze(problem),
        lambda problem, _: lshaped.solution(problem, None),
        lambda problem, _: lshaped.check_cuts(problem, "multicut"),
        lambda problem, _: lshaped.saa(problem, 5),
        lambda problem, _: lshaped.Sample(problem, 5),
        lambda problem, folder: lshaped.write_smps(problem, folder / "out"),
        lambda _, folder: lshaped.saa(folder, 5),
        lambda _, folder: lshaped.Sample(folder, 5).draw(),
    ],
)
def test_what_is_for_two_stages_says_so(read, tmp_path, call):
    with pytest.raises(lshaped.InputError, match="4 stages"):
        call(read(TREE), tmp_path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "published"),
    [("lands3_indep", 719.2066667), ("lands3_dep", 722.5836667), ("wati_10_16", -2158.751929)],
)
def test_public_instances_have_their_published_optima(instances, name, published):
    problem = lshaped.read_smps(public_data(f"multistage/{name}"))
    assert lshaped.solve(problem, method="extensive").objective == pytest.approx(published)
