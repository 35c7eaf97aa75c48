"""The pages and the examples on files, Pyomo and linopy run, and print what they claim."""

import re

import pytest

from tests.support.user_models import FARMER_OPTIMUM
from tests.test_documentation import code_of, example


@pytest.mark.parametrize("tool", ["pyomo", "linopy"])
def test_the_page_shows_its_real_output(tool, root, tmp_path, capsys):
    pytest.importorskip(tool)
    code_of(f"docs/{tool}.md", tmp_path)
    shown = re.findall(r"```text\n(.*?)```", (root / "docs" / f"{tool}.md").read_text(), re.DOTALL)
    assert capsys.readouterr().out == "".join(shown)


def test_the_kiosk(root, tmp_path, monkeypatch):
    monkeypatch.chdir(root)
    for it in (code_of("docs/model-files.md", tmp_path), example("model_files")):
        # 90 papers earn 160 and cost 90. The rest of the budget buys 20 magazines, which earn 90.
        assert [it["result"].objective, it["from_folder"].objective] == pytest.approx([100, 100])


def test_the_farmer():
    assert example("pyomo_farmer")["result"].objective == pytest.approx(-FARMER_OPTIMUM)


@pytest.mark.slow
def test_the_island():
    pytest.importorskip("pypsa")
    it = example("pypsa_island")
    it["model"].solve("highs", output_flag=False)
    assert it["n"].objective == pytest.approx(it["model"].objective.value)
