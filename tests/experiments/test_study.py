"""The study's stages, its experiments and its tracked files agree with one another."""

import pytest
import yaml
from hydra import compose, initialize_config_dir

from experiments.app import CONF
from experiments.folder import OutputFolder
from experiments.report.study import SWEEPS
from experiments.sweep.spec import Spec
from tests.support.processes import ROOT

STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]


def test_each_sweep_is_a_stage_that_the_report_reads():
    assert [*STAGES] == [*SWEEPS, "report"]
    for name in SWEEPS:
        assert STAGES[name]["cmd"].endswith(f"experiment={name} out=results/{name}")
        assert f"results/{name}/runs.csv" in STAGES["report"]["deps"]


def test_dvc_deletes_no_output():
    outputs = [
        each for stage in STAGES.values() for each in stage["outs"] + stage.get("metrics", [])
    ]
    assert all(options["persist"] for each in outputs for options in each.values())


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("results/*/metrics.json")), ids=lambda p: p.parent.name
)
def test_a_clone_may_replace_the_tracked_files_without_moving_them(path):
    assert OutputFolder(path.parent).is_ours(path.name)


@pytest.mark.slow
@pytest.mark.parametrize("size", sorted({p.stem for p in CONF.glob("size/*.yaml")} - {"smps"}))
def test_every_size_builds(size, request):
    if size == "brazil":
        request.getfixturevalue("instances")
    with initialize_config_dir(str(CONF), version_base="1.3"):
        spec = Spec.of(compose("config", [f"size={size}"]))
    facts = spec.inspect()
    assert facts["columns"]["N"] == spec.size.get("N", 3)
    assert (spec.size_name, facts["kind"] == "integer") == (size, size.endswith("_integer"))
