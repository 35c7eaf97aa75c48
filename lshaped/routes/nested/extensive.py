"""`method="extensive"` for a multistage problem: the whole tree as one program."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lshaped.backends.attempts import default_library
from lshaped.backends.formulations import block_program
from lshaped.backends.program import Program
from lshaped.backends.verified import Outcome, Solution, VerifiedSolver
from lshaped.model.data import Array, Indices
from lshaped.model.problem import altered
from lshaped.model.risk import EXPECTATION, CVaR
from lshaped.model.stage import fields_of
from lshaped.model.tolerances import ACCURACY, RARE, SOLVER_TOLERANCE
from lshaped.routes.base import Iterations
from lshaped.routes.extensive.route import FINEST_TOLERANCE, ExtensiveRoute
from lshaped.routes.nested.chain import Chain, Link
from lshaped.routes.nested.conflict import blame
from lshaped.routes.nested.findings import Decisions, NestedRun
from lshaped.support.clock import Stop
from lshaped.support.status import Status
from lshaped.support.work import FACTORING_WORK

_LARGEST_FORM = 50_000_000  # rows, columns and entries
_LARGEST_WEIGHT = 1e7  # of the root's costs, beyond which libraries lose their footing


class Nodes(NamedTuple):
    """Those of one stage."""

    parents: Indices
    outcomes: Indices
    probabilities: Array  # given the parent
    weights: Array  # in the objective, with the discount


class ExtensiveTree(ExtensiveRoute):
    run: NestedRun

    def obstacle(self) -> str | None:
        chain, risk = self.run.findings.chain, self.run.options.risk
        if chain.tree_size > _LARGEST_FORM:
            return "the tree is too large to write out"
        if risk is not EXPECTATION and not chain.is_linear:
            return "it takes no risk measure on quadratic stages"
        return super().obstacle()

    def work(self) -> float:
        return FACTORING_WORK * self.run.findings.chain.tree_size

    def iterations(self) -> Iterations:
        run, chain, risk = self.run, self.run.findings.chain, self.run.options.risk
        tree = _tree(chain)
        least = min(nodes.weights.min() for nodes in tree)
        # Costs as small as a deep node's probability would drown in the libraries' tolerances.
        scale = min(max(len(tree[-1].weights), RARE / least), _LARGEST_WEIGHT)
        if isinstance(risk, CVaR):
            program = _with_risk(_program(chain, tree, None), chain, tree, risk, scale)
        else:
            program = _program(chain, tree, scale)
        library = run.options.backend
        self.backend = library = (
            default_library(program.is_linear) if library == "auto" else library
        )
        for tolerance, preferred in ((SOLVER_TOLERANCE, library), (FINEST_TOLERANCE, "auto")):
            found = VerifiedSolver(run.clock, preferred, tolerance).solve(program)
            self._require_optimum(tree, found)
            if found.outcome == Outcome.SOLVED:
                x = found.z[: chain.links[0].stage.n_columns]
                if run.bounds.offer(x, chain.constant + found.value / scale):
                    run.findings.plan, self.backend = self._plan(tree, found, scale), found.library
                    run.findings.lacks_cuts = True
                if scale * least < RARE / 2:
                    raise Stop(
                        Status.NUMERICAL_ERROR, "some nodes are too unlikely for one program"
                    )
                run.bounds.raise_lower(chain.constant + found.bound / scale)
            if run.bounds.are_closed:
                return
            run.clock.counters.add("retries")
            yield None
        raise Stop(Status.NUMERICAL_ERROR, "no library solved the extensive form to the tolerance")

    def _require_optimum(self, tree: list[Nodes], found: Solution) -> None:
        if found.outcome == Outcome.UNBOUNDED:
            raise Stop(
                Status.UNBOUNDED, "the objective improves without end from a feasible policy"
            )
        if found.outcome == Outcome.INFEASIBLE:
            heights = [link.stage.n_rows for link in self.run.findings.chain.links]
            rows = {
                (t, int(tree[t].outcomes[node]), row)
                for t, duals in enumerate(_by_stage(found.duals, tree, heights))
                for node, row in np.argwhere(np.abs(duals) > ACCURACY).tolist()
            }
            raise blame(self.run.findings, rows)

    def _plan(self, tree: list[Nodes], found: Solution, scale: float) -> list[Decisions]:
        """With duals that are conditional on each node."""
        links = self.run.findings.chain.links
        decisions = _by_stage(found.z, tree, [link.stage.n_columns for link in links])
        duals = _by_stage(found.duals, tree, [link.stage.n_rows for link in links])
        weights = [scale * nodes.weights[:, None] for nodes in tree]
        if self.run.options.risk is not EXPECTATION:
            weights = _by_stage(
                found.duals[sum(each.size for each in duals) :], tree, [1] * len(tree)
            )
        plan, states = [], np.empty((1, 0))
        for t, (link, nodes) in enumerate(zip(links, tree, strict=True)):
            program, z = _blocks(link, nodes), decisions[t].ravel()
            slopes = program.cost + (0.0 if program.hessian is None else program.hessian @ z / 2)
            costs = (slopes * z).reshape(decisions[t].shape).sum(axis=1)
            conditional = duals[t] / np.where(weights[t] > ACCURACY, weights[t], np.nan)
            plan.append(
                Decisions(states[nodes.parents], nodes.outcomes, costs, decisions[t], conditional)
            )
            states = decisions[t][:, link.state]
        return plan


def _tree(chain: Chain) -> list[Nodes]:
    tree, groups, weights = [], np.zeros(1, np.int64), np.ones(1)
    for link, branches in zip(chain.links, chain.branches, strict=True):
        parents, outcomes, probabilities = branches.children(groups)
        tree.append(Nodes(parents, outcomes, probabilities, weights[parents] * probabilities))
        groups, weights = link.groups[outcomes], link.discount * tree[-1].weights
    return tree


def _blocks(link: Link, nodes: Nodes) -> Program:
    fields = {name: field.subset(nodes.outcomes) for name, field in fields_of(link.stage).items()}
    return block_program(altered(link.stage, **fields), len(nodes.outcomes))


def _program(chain: Chain, tree: list[Nodes], scale: float | None) -> Program:
    """Columns and rows go by stage, then by node. With no `scale`, costs are not weighted."""
    parts = [_blocks(link, nodes) for link, nodes in zip(chain.links, tree, strict=True)]
    starts = np.cumsum([0, *(len(part.cost) for part in parts)])
    links = [sp.csr_array((len(parts[0].row_lower), starts[-1]))]
    for t in range(1, len(tree)):
        before, nodes = chain.links[t - 1], tree[t]
        block = chain.links[t].technology.subset(nodes.outcomes).repeated(len(nodes.parents), True)
        places = (
            starts[t - 1] + before.stage.n_columns * nodes.parents[:, None] + before.state
        ).ravel()
        shape = (block.shape[0], starts[-1])
        links.append(sp.csr_array((block.data, places[block.indices], block.indptr), shape))
    weights = np.concatenate(
        [
            nodes.weights.repeat(link.stage.n_columns)
            for link, nodes in zip(chain.links, tree, strict=True)
        ]
    )
    weights = np.ones(len(weights)) if scale is None else scale * weights
    hessian = None
    if not chain.is_linear:
        blocks = [
            sp.csr_array((len(p.cost),) * 2) if p.hessian is None else p.hessian for p in parts
        ]
        hessian = sp.csr_array(sp.diags_array(weights) @ sp.block_diag(blocks))
    names = ("cost", "row_lower", "row_upper", "lower", "upper")
    cost, *sides = (np.concatenate([getattr(part, name) for part in parts]) for name in names)
    matrix = sp.csr_array(sp.block_diag([part.matrix for part in parts]) + sp.vstack(links))
    return Program(weights * cost, matrix, sides[0], sides[1], sides[2], sides[3], hessian)


def _with_risk(
    program: Program, chain: Chain, tree: list[Nodes], risk: CVaR, scale: float
) -> Program:
    """Each node gets its cost to go v, a threshold η for its children, and its excess u ≥ v − η.

    The rows v = cost + discount × ((1 − w) E v + w (η + E u / (1 − α))) come first.
    """
    sizes = [len(nodes.parents) for nodes in tree]
    starts, count = np.cumsum([0, *sizes]), sum(sizes)
    parents = np.concatenate(
        [start + nodes.parents for start, nodes in zip(starts, tree[1:], strict=False)]
    )
    pattern = (parents, np.arange(1, count)), (count, count)
    probabilities = np.concatenate([nodes.probabilities for nodes in tree[1:]])
    mean = chain.problem.discount * sp.csr_array((probabilities, pattern[0]), pattern[1])
    parent_of, one = (
        sp.csr_array((np.ones(count - 1), pattern[0]), pattern[1]).T,
        sp.eye_array(count),
    )
    widths = np.repeat([link.stage.n_columns for link in chain.links], sizes)
    costs = sp.csr_array((program.cost, np.arange(widths.sum()), np.append(0, widths.cumsum())))
    tail = 1 - risk.mean_share
    thresholds = sp.diags_array(tail * mean.sum(axis=1))
    rows = [
        [program.matrix, None, None, None],
        [-costs, one - risk.mean_share * mean, -thresholds, -tail / (1 - risk.alpha) * mean],
        [None, -one, parent_of, one],
    ]
    zeros, free = np.zeros(count), np.full(count, np.inf)
    objective = np.zeros(len(program.cost) + 3 * count)
    objective[len(program.cost)] = scale
    return Program(
        objective,
        sp.block_array(rows, format="csr"),
        np.concatenate([program.row_lower, zeros, zeros]),
        np.concatenate([program.row_upper, zeros, free]),
        np.concatenate([program.lower, -free, -free, zeros]),
        np.concatenate([program.upper, free, free, free]),
    )


def _by_stage(vector: Array, tree: list[Nodes], widths: list[int]) -> list[Array]:
    """With a row for each node."""
    shapes = [(len(nodes.parents), width) for nodes, width in zip(tree, widths, strict=True)]
    pieces = np.split(vector, np.cumsum([count * width for count, width in shapes]))
    return [piece.reshape(shape) for piece, shape in zip(pieces, shapes, strict=False)]
