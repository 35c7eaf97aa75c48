"""What a page of the manual shows below a block of code is what that block prints."""

import re

import pytest

from lshaped.cli import main
from tests.support.processes import ROOT

BLOCKS = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"[-+]?\d+\.?\d*")


def assert_alike(printed, shown):
    """The last digits depend on the route that `auto` takes."""
    words = ["".join(NUMBER.sub("#", text).split()) for text in (printed, shown)]
    numbers = [[*map(float, NUMBER.findall(text))] for text in (printed, shown)]
    assert words[0] == words[1]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-3, abs=0.011)


@pytest.mark.parametrize("page", ["tutorial", "answer", "analysis", "integer"])
def test_the_code_prints_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks, names = BLOCKS.findall((ROOT / "docs" / f"{page}.md").read_text("utf-8")), {}
    assert any(shown for _, shown in blocks)
    for code, shown in blocks:
        exec(code, names)
        assert_alike(capsys.readouterr().out, shown)


def test_the_summary_of_the_bakery(capsys):
    assert main(["solve", str(ROOT / "examples" / "bakery")]) == 0
    page = (ROOT / "docs" / "answer.md").read_text("utf-8")
    shown = re.search(r"```text\n(first stage\n.*?)```", page, re.DOTALL)[1]
    assert_alike(capsys.readouterr().out.partition("\n\n")[2], shown)
