"""The examples, and the code in the README and the tutorial, run and give what they claim."""

import re
import runpy
import zipfile

import cvxpy as cp
import matplotlib
import numpy as np
import pytest

from tests.support.processes import ROOT, python

matplotlib.use("Agg")


def example(name):
    names = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert names["result"].status == "optimal"
    return names


def code_of(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    (tmp_path / "page.py").write_text("\n".join(blocks))
    return runpy.run_path(str(tmp_path / "page.py"))


def test_newsvendor():
    it = example("newsvendor")
    order = cp.Variable(3, nonneg=True)
    revenue = sum(
        price * cp.mean(cp.minimum(order[j], it["demands"][:, j]))
        for j, price in enumerate(it["price"])
    )
    direct = cp.Problem(cp.Maximize(revenue - it["cost"] @ order), [it["cost"] @ order <= 900])
    assert it["result"].objective == pytest.approx(direct.solve(cp.CLARABEL), rel=2e-6)


def test_dispatch():
    it = example("dispatch")
    calm = it["problem"].second_stage(int(it["winds"].argmin()))[it["change"]]
    assert (it["committed"].value + calm).sum() + it["winds"].min() == pytest.approx(it["load"])
    assert it["result"].backend == "batched_qp"


def test_portfolio():
    it = example("portfolio")
    wealth = it["returns"] @ it["holdings"].value
    consumed = np.maximum(wealth / 4, 0.2)
    assert it["result"].objective == pytest.approx(
        np.mean(np.log(consumed) + 3 * np.log(wealth - consumed))
    )


def test_readme(tmp_path):
    assert code_of("README.md", tmp_path)["result"].objective == pytest.approx(-6)


def test_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    it = code_of("docs/tutorial-cvxpy.md", tmp_path)
    assert it["cautious"].status == it["estimate"].status == "optimal"
    assert it["analysis"].vss > 0 and (tmp_path / "profit.png").exists()


@pytest.mark.parametrize("page", ["docs/cvxpy.md", "docs/smps.md"])
def test_a_page_shows_what_its_code_prints(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    code_of(page, tmp_path)
    printed = capsys.readouterr().out.splitlines()
    assert printed and set(printed) <= set((ROOT / page).read_text().splitlines())


def test_what_if(tmp_path, capsys):
    it = code_of("docs/what-if.md", tmp_path)
    page = (ROOT / "docs" / "what-if.md").read_text()
    profits = [line.split(",")[0] for line in capsys.readouterr().out.splitlines()]
    assert len(profits) == 4 and all(profit in page for profit in profits)
    assert it["small_shelf"].first.row_names == ("budget", "shelf")


def test_extending(tmp_path, capsys):
    it = code_of("docs/extending.md", tmp_path)
    plain, deepest, _, refusal = (line.split() for line in capsys.readouterr().out.splitlines())
    assert plain[1:3] == deepest[1:3] and int(deepest[-1]) < int(plain[-1])
    assert "'tilted'" in refusal
    rule = runpy.run_path(str(ROOT / "examples" / "own_variant" / "my_cuts.py"))["Deepest"]
    same = it["lshaped"].solve(it["problem"], method=it["replace"](it["deepest"], cuts=rule))
    assert (same.objective, same.nie) == (it["result"].objective, it["result"].nie)


def test_method(tmp_path, capsys):
    code_of("docs/method.md", tmp_path)
    assert f"```text\n{capsys.readouterr().out}```" in (ROOT / "docs" / "method.md").read_text()


def test_checkpoints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code_of("docs/checkpoints.md", tmp_path)
    page = (ROOT / "docs" / "checkpoints.md").read_text()
    *_, third_call, refusal = capsys.readouterr().out.splitlines()
    assert third_call in page and refusal in page


def test_the_wheel_carries_its_configs_and_page(tmp_path):
    assert python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path).returncode == 0
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"experiments/conf/size/ex1.yaml", "experiments/report/page.html"} <= set(
            wheel.namelist()
        )
