"""The commands on problems with more than two stages, and with integer recourse."""

import pandas as pd
import pytest

import generators
import lshaped
from lshaped.cli import main
from tests.support.processes import ROOT

DAM = str(ROOT / "examples" / "dam")
# By hand: spring keeps 60 of its 90 units of water, and burns 30 of fuel. A dry summer burns 20,
# and its autumn 20 more one time in four. After a wet summer no fuel is needed.
DAM_OPTIMUM = 30 * 20 + 0.5 * (20 * 30 + 0.25 * 20 * 50)


@pytest.mark.parametrize("method", ["auto", "nested", "sddp", "extensive"])
def test_the_policy_is_saved_and_simulated(run, tmp_path, method):
    flags = "--policy", tmp_path / "dam.policy", "--out", tmp_path / "out", "--paths", 200
    result = run("solve", DAM, "--method", method, "--seed", 4, *flags)
    assert result["lower_bound"] == pytest.approx(DAM_OPTIMUM)
    policy = lshaped.load_policy(tmp_path / "dam.policy", lshaped.read_smps(DAM))
    expected = policy.simulate(200, seed=4)
    costs = pd.read_csv(tmp_path / "out" / "paths.csv", index_col="path").cost
    assert list(costs) == pytest.approx(expected.costs)
    for name in ("decisions", "prices"):
        table = pd.read_csv(tmp_path / "out" / f"{name}.csv", index_col=["path", "stage"])
        pd.testing.assert_frame_equal(table, getattr(expected, name))
    run("solve", DAM, *flags)  # its own files may be replaced


def test_a_file_of_the_users_is_kept(tmp_path, capsys):
    (tmp_path / "prices.csv").write_text("mine")
    assert main(["solve", DAM, "--out", str(tmp_path)]) == 2
    assert "prices.csv exists" in capsys.readouterr().err
    assert (tmp_path / "prices.csv").read_text() == "mine"


def test_info_counts_the_stages_and_the_integer_columns(run, tmp_path, capsys):
    assert run("info", DAM).items() >= {"stages": 3, "scenarios": 6, "n1": 3}.items()
    assert main(["info", DAM]) == 0 and "3, independent" in capsys.readouterr().out
    lshaped.write_smps(integer_recourse(), tmp_path)
    assert run("info", tmp_path)["integer"] == [1, 1]


def integer_recourse():
    """Rent 0 or 1 truck for 4, which carries 3.5 crates. Each whole crate earns 3."""
    rent = lshaped.Stage([4], upper=1, integer=True)
    ship = lshaped.Stage([-3], [[1]], row_upper=0, upper=[[2.5], [9]], integer=True)
    return lshaped.Problem(rent, ship, [[-3.5]])


@pytest.mark.parametrize(("flags", "crates"), [([], 2 + 3), (["--relax-recourse"], 2.5 + 3.5)])
def test_integer_recourse_survives_the_files(run, tmp_path, flags, crates):
    lshaped.write_smps(integer_recourse(), tmp_path)
    assert run("solve", tmp_path, *flags)["objective"] == pytest.approx(4 - 3 * crates / 2)
    assert main(["solve", str(tmp_path), *flags]) == 0


@pytest.mark.parametrize(
    "command", [["analyze"], ["evaluate", "--plan", "none.csv"], ["saa", "--sample", "5"]]
)
def test_a_command_for_two_stages_says_so(command, capsys):
    assert main([*command, DAM]) == 2
    assert "takes a problem of two stages, and this has 3" in capsys.readouterr().err


def test_the_first_point_can_be_chosen(run, tmp_path):
    lshaped.write_smps(generators.farmer(), tmp_path)
    result = run("solve", tmp_path, "--method", "multicut", "--first-point", "mean_value")
    assert (result["first_point"], result["objective"]) == ("mean_value", pytest.approx(-108390))
