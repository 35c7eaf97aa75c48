"""Nothing of the user's is deleted or overwritten. The harness's cases are in `experiments/`."""

import ast

import pytest

import lshaped
from generators import farmer
from tests.support.processes import ROOT

DESTRUCTIVE = {"unlink", "rmdir", "rmtree", "removedirs", "rename", "renames", "move", "truncate"}
DESTRUCTIVE |= {"copy2", "copyfile", "copytree", "write_text", "write_bytes", "atomic_writer"}
DESTRUCTIVE |= {"write_archive"}
# Each file that deletes, moves or writes, and why that is safe.
REVIEWED = {
    "lshaped/support/files.py": "removes its own draft; each caller answers for the target",
    "lshaped/support/archives.py": "each caller answers for the target",
    "lshaped/routes/nested/policy_file.py": "replaces only a policy",
    "lshaped/solving/checkpoint.py": "replaces only a checkpoint of the same problem",
    "lshaped/analysis/csv_files.py": "refuses a file that does not start as its own do",
    "lshaped/smps/writer.py": "refuses a file that does not start as its own do",
    "lshaped/modelling/files/mps.py": "writes in a new temporary folder",
    "experiments/folder.py": "replaces only a file with a recorded digest, and moves the others",
    "experiments/runs.py": "write_csv takes its path from the caller, and no command calls it",
    "experiments/sweep/store.py": "works in a folder that it made, on names that it made",
    "experiments/sweep/hydra_folders.py": "removes Hydra's one file from the sweep's own folder",
    "experiments/sweep/measure.py": "resets a counter of its own process",
    "experiments/compare/trees.py": "writes in a new temporary folder",
    "experiments/compare/side.py": "writes in the same temporary folder",
}


def is_destructive(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if name == "open":
        modes = [*call.args, *(keyword.value for keyword in call.keywords)]
        return any(getattr(mode, "value", "") in ("w", "wb", "wt", "w+", "r+") for mode in modes)
    return name in DESTRUCTIVE or ast.unparse(call.func) in (
        "os.remove",
        "os.replace",
        "shutil.copy",
    )


def test_every_delete_move_and_overwrite_has_been_reviewed():
    found = {
        path.relative_to(ROOT).as_posix()
        for package in ("lshaped", "generators", "experiments")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and is_destructive(node)
    }
    assert "experiments/folder.py" in found and found - REVIEWED.keys() == set()


def read_dam():
    return lshaped.read_smps(ROOT / "examples" / "dam")


def write_tables(path):
    lshaped.solution(farmer(), lshaped.solve(farmer(), method="extensive")).to_csv(path.parent)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("problem.sto", lambda path: lshaped.write_smps(farmer(), path.parent)),
        ("first.csv", write_tables),
        ("state.ckpt", lambda path: lshaped.solve(farmer(), checkpoint=path)),
        ("dam.policy", lambda path: lshaped.solve(read_dam()).policy.save(path)),
    ],
)
def test_a_writer_replaces_its_own_file_and_refuses_the_users(tmp_path, name, write):
    path = tmp_path / name
    write(path)
    write(path)
    path.write_text("the user's only copy\n")
    before = {each: each.read_bytes() for each in tmp_path.iterdir()}
    with pytest.raises(lshaped.InputError, match=name):
        write(path)
    assert {each: each.read_bytes() for each in tmp_path.iterdir()} == before
