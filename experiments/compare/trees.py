"""Scratch copies of a commit and of the working tree. The repository itself is only read."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from lshaped import InputError

_KERNELS = Path("lshaped", "kernels")
_LARGEST_COPIED = 10 * 2**20  # bytes: a larger file is data, and gets a link


@dataclass(frozen=True)
class Tree:
    name: str
    root: Path  # of the copy
    repository: Path

    def own(self, path: Path) -> Path:
        """This tree's version of a path of the working tree, or else the path itself."""
        path = path.resolve()
        if not path.is_relative_to(self.repository):
            return path
        copy = self.root / path.relative_to(self.repository)
        return copy if copy.exists() else path


def copy_trees(ref: str, scratch: Path) -> tuple[Tree, Tree]:
    """The commit and the working tree of the repository that the current folder lies in."""
    here = Path.cwd()
    top = _git(here, "rev-parse", "--show-toplevel", fault=f"{here} is not in a git repository")
    repository = Path(top.rstrip("\n")).resolve()
    revision = ("rev-parse", "--verify", "--end-of-options", f"{ref}^{{commit}}")
    commit = _git(repository, *revision, fault=f"{ref!r} is not a commit of {repository}").strip()
    old = Tree(ref, scratch / "old", repository)
    new = Tree("the working tree", scratch / "new", repository)
    _check_out(commit, old, index=scratch / "index")
    _copy_working_files(new)
    for tree in (old, new):
        _lend_compiled_kernels(tree)
    return old, new


def _check_out(commit: str, tree: Tree, index: Path) -> None:
    """With an index of its own, git writes nothing in the repository."""
    tree.root.mkdir()
    plain = ("-c", "core.sparseCheckout=false", "-c", "core.splitIndex=false")
    for command in (("read-tree", commit), ("checkout-index", "--all", f"--prefix={tree.root}/")):
        _git(tree.repository, *plain, *command, GIT_INDEX_FILE=str(index))


def _copy_working_files(tree: Tree) -> None:
    """All that git does not ignore, so that later edits do not reach a running comparison."""
    tree.root.mkdir()
    listing = _git(tree.repository, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in set(listing.split("\0")) - {""}:
        source, copy = tree.repository / name, tree.root / name
        if source.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            if source.is_file() and source.stat().st_size <= _LARGEST_COPIED:
                shutil.copy2(source, copy)
            elif not os.path.lexists(copy):
                copy.symlink_to(source)


def _lend_compiled_kernels(tree: Tree) -> None:
    """Where the kernels are the working tree's own, its cache saves a minute of compiling."""
    theirs, ours = tree.root / _KERNELS, tree.repository / _KERNELS
    if ours.is_dir() and _sources(theirs) == _sources(ours):
        shutil.copytree(ours, theirs, dirs_exist_ok=True)  # with the dates, which Numba checks


def _sources(folder: Path) -> dict[Path, bytes]:
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.py")}


def _git(folder: Path, *arguments: str, fault: str = "", **environment: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(command, capture_output=True, env=os.environ | environment)
    except OSError as error:
        raise InputError(f"--against needs git, which did not start: {error.strerror}") from None
    if done.returncode:
        raise InputError(fault or f"git failed: {os.fsdecode(done.stderr).strip()}")
    return os.fsdecode(done.stdout)
