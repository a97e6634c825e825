"""The coordinator's Newton system: it sums the groups' parts, factors, and solves.

There are two layouts. The *dense* one has a single matrix, less the condensed corners. In the *separable* one each
subdomain has a small matrix, whose private variables are eliminated first: the cost is then linear in the number of
subdomains, but for a system in the shared variables. Each layout lists the `orders` of the matrices that it factors.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from raystudy.arrays import Floats, Ints
from raystudy.sdp import cholesky
from raystudy.sdp.assembly import Clique, clique_table
from raystudy.sdp.block_group import BlockGroup, Inventory, add_up
from raystudy.sdp.block_groups import BlockGroups, call
from raystudy.sdp.corners import CondensedArrow
from raystudy.sdp.kernels import newton
from raystudy.sdp.packing import joined
from raystudy.sdp.problem import Sdp
from raystudy.sdp.threads import shares, spread

# Added to the diagonal, relative to it. Moments that occur only in sums make M singular.
SHIFT = 1e-14
CONDENSED_AT_LEAST = 150  # variables; fewer do not repay the extra steps


def newton_system(sdp: Sdp, groups: BlockGroups, inventories: Sequence[Inventory], threads: int) -> "NewtonSystem":
    """The cheaper of the two layouts, by the flops of their factorisations."""
    count = len(sdp.objective) + (0 if sdp.links is None else sdp.links.shape[0])
    subdomains = [entries for inventory in inventories for entries in inventory.entries]
    users = np.bincount(joined(subdomains), minlength=count)
    private = users == 1
    if sdp.links is not None:
        private[sdp.links.indices] = private[len(sdp.objective) :] = False
    condensed = [] if sdp.links is not None else _condensable(inventories)
    variables = sum(
        len(c.variables) * (len(c.variables) + 1) // 2
        for inventory in inventories
        for c, _ in inventory.corners
        if c.arrow in condensed and c.variables is not None
    )
    separable_cost = sum(len(entries) ** 3 for entries in subdomains) + float(sdp.variables - private.sum()) ** 3
    if separable_cost < 0.5 * float(sdp.variables - variables) ** 3:
        return SeparableSystem(sdp, groups, inventories, private, threads)
    return DenseSystem(sdp, groups, inventories, condensed, threads)


def _condensable(inventories: Sequence[Inventory]) -> list[int]:
    saved: dict[int, int] = {}
    for corner, basis in (pair for inventory in inventories for pair in inventory.corners):
        if corner.variables is not None and basis > 1:
            saved[corner.arrow] = saved.get(corner.arrow, 0) + len(corner.variables) * (len(corner.variables) + 1) // 2
    return [arrow for arrow, variables in saved.items() if variables >= CONDENSED_AT_LEAST]


class SharedMatrix:
    """The matrix on the shared `entries`, in rising order, so with links last. It is factored without them."""

    def __init__(self, sdp: Sdp, entries: Ints, threads: int) -> None:
        head = len(sdp.objective)
        links, self._threads = entries[entries >= head], threads
        self._forms: Floats | None = None
        self.variables = entries[entries < head]
        if sdp.links is not None and len(links):
            used = sparse.csr_array(sdp.links[links - head])
            self.variables = np.union1d(self.variables, used.indices[used.indices > 0])
            self._forms = used.toarray()[:, self.variables]
        self.entries = np.concatenate((self.variables, links))
        self.order = len(self.variables)

    def factor(self, matrix: Floats) -> int:
        """Takes the upper triangle on `entries`, and overwrites it."""
        n, size = self.order, len(self.entries)
        if self._forms is not None:
            among_links = np.triu(matrix[n:size, n:size])
            among_links[np.diag_indices(size - n)] /= 2
            half = (matrix[:n, n:size] + self._forms.T @ among_links) @ self._forms
            matrix[:n, :n] += half + half.T
        self._factored = matrix
        return cholesky.factor(matrix, n, SHIFT, self._threads)

    def solve(self, vector: Floats) -> Floats:
        """The step in the variables, for a right-hand side on all entries."""
        right_side = vector[self.variables]
        if self._forms is not None:
            right_side += vector[self.entries[self.order :]] @ self._forms
        return cholesky.solve(self._factored, right_side)

    def expand(self, step: Floats, out: Floats) -> None:
        out[self.variables] = step
        if self._forms is not None:
            out[self.entries[self.order :]] = self._forms @ step


class SeparableSystem:
    def __init__(
        self, sdp: Sdp, groups: BlockGroups, inventories: Sequence[Inventory], private: Ints, threads: int
    ) -> None:
        self._groups, self._used, self._count = groups, len(inventories), len(private)
        plans = []
        for inventory in inventories:
            parts = [(entries[private[entries]], entries[~private[entries]]) for entries in inventory.entries]
            plans.append([Clique([k], np.concatenate(part), len(part[0])) for k, part in enumerate(parts)])
        groups.run([call(BlockGroup.plan, plan, ()) for plan in plans])
        cliques = [clique for plan in plans for clique in plan]
        self._table, self._entries = clique_table(cliques), joined([clique.entries for clique in cliques])
        self._shared = SharedMatrix(sdp, np.unique(self._entries[~private[self._entries]]), threads)
        self._places = np.searchsorted(self._shared.entries, self._entries)
        self._space = np.empty((int(self._table[:, newton.SIZE].max()) + 1) ** 2)
        self._matrix = np.empty((len(self._shared.entries) + 1,) * 2)
        self.orders = np.append(self._table[:, newton.SIZE], self._shared.order)

    def factor(self) -> int:
        """Forms and factors M at the groups' iterates. Gives the number of pivots that had to be replaced."""
        parts = [matrices for matrices, _ in self._groups.run([call(BlockGroup.newton_parts, {}, False)] * self._used)]
        self._matrices = parts[0] if self._groups.first_is_here and len(parts) == 1 else np.concatenate(parts)
        self._matrix[:] = 0
        replaced = newton.eliminate_private(self._table, self._places, self._matrices, SHIFT, self._space, self._matrix)
        return replaced + self._shared.factor(self._matrix)

    def solve(self, right_side: Floats) -> Floats:
        """M⁻¹·right_side. Both run over the constant and the variables."""
        vector = np.zeros(self._count)
        vector[1 : len(right_side)] = right_side[1:]
        newton.sweep_private(self._table, self._entries, self._matrices, vector, True, self._space)
        step = self._shared.solve(vector)
        self._shared.expand(step, vector)
        newton.sweep_private(self._table, self._entries, self._matrices, vector, False, self._space)
        return vector[: len(right_side)]


class DenseSystem:
    def __init__(
        self, sdp: Sdp, groups: BlockGroups, inventories: Sequence[Inventory], condensed: Sequence[int], threads: int
    ) -> None:
        self._groups, self._threads, self._count = groups, threads, len(inventories[0].norms)
        corners = [[pair for pair in inventory.corners if pair[0].arrow in condensed] for inventory in inventories]
        self._first_blocks = np.cumsum([0, *(len(own) for own in corners)])
        listed = [pair for own in corners for pair in own]
        self._arrows: dict[int, tuple[CondensedArrow, list[int]]] = {}
        for arrow in condensed:
            blocks = [position for position, (corner, _) in enumerate(listed) if corner.arrow == arrow]
            corner, basis = listed[blocks[0]]
            self._arrows[arrow] = CondensedArrow([listed[b][0].variables for b in blocks], corner.rows * basis), blocks
        gone = joined([arrow.variables for arrow, _ in self._arrows.values()])
        touched = [np.setdiff1d(joined(inventory.entries), gone) for inventory in inventories]
        self._shared = SharedMatrix(sdp, np.unique(joined(touched)), threads)
        # A group in this process forms M in the very buffer that is then factored.
        self._in_place = groups.first_is_here
        if self._in_place:
            touched[0] = self._shared.entries
        cliques = [Clique(range(len(own.entries)), entries) for own, entries in zip(inventories, touched, strict=True)]
        groups.run([call(BlockGroup.plan, [clique], condensed) for clique in cliques])
        self._places = [np.searchsorted(self._shared.entries, entries) for entries in touched]
        self._matrix = np.empty((0, 0) if self._in_place else (len(self._shared.entries) + 1,) * 2)
        self.orders = np.array([self._shared.order])

    def factor(self) -> int:
        """Forms and factors M at the groups' iterates. Gives the number of pivots that had to be replaced."""
        used, n, bases = len(self._places), self._shared.order, {}
        if self._arrows:
            roots = [root for own in self._groups.run([call(BlockGroup.split_corners)] * used) for root in own]
            bases = {key: arrow.rescale([roots[b] for b in blocks]) for key, (arrow, blocks) in self._arrows.items()}
        calls = [call(BlockGroup.newton_parts, bases, k > 0 or not self._in_place) for k in range(used)]
        matrix, couplings = self._sum_parts(self._groups.run(calls))
        for key, (arrow, _) in self._arrows.items():
            arrow.add_to(matrix, n, couplings[key], SHIFT, self._threads)
        return self._shared.factor(matrix)

    def _sum_parts(self, parts: Sequence[tuple[Floats, dict[int, Floats]]]) -> tuple[Floats, dict[int, Floats]]:
        threads, sent = self._threads, list(zip(parts, self._places, strict=True))
        if self._in_place:
            (buffer, couplings), _ = sent.pop(0)
            matrix = buffer.reshape(len(self._shared.entries) + 1, -1)
        else:
            matrix, couplings = self._matrix, {}
            spread(threads, lambda share: newton.clear_share(matrix.reshape(-1), share), shares(threads))

        def add_triangles(share: tuple[int, int]) -> None:
            for (triangle, _), places in sent:
                newton.add_triangle(read_only(triangle), places, matrix, share)

        spread(threads, add_triangles, shares(threads) if sent else [])
        for (_, own), places in sent:
            for key, coupling in own.items():
                if key not in couplings:
                    couplings[key] = np.zeros((len(coupling), self._shared.order))
                newton.add_columns(read_only(coupling), places, couplings[key])
        return matrix, couplings

    def solve(self, right_side: Floats) -> Floats:
        """M⁻¹·right_side. Both run over the constant and the variables."""
        vector, out = np.zeros(self._count), np.zeros(self._count)
        vector[: len(right_side)] = right_side
        if not self._arrows:
            self._shared.expand(self._shared.solve(vector), out)
            return out[: len(right_side)]
        split, loads = {}, [np.empty(0)] * self._first_blocks[-1]
        for key, (arrow, blocks) in self._arrows.items():
            own_loads, reduced, addition = arrow.split_right_side(right_side)
            split[key] = own_loads, reduced
            vector[self._shared.variables] += addition
            for block, load in zip(blocks, own_loads, strict=True):
                loads[block] = load
        spans = zip(self._first_blocks[:-1], self._first_blocks[1:], strict=True)
        vector -= add_up(self._groups.run([call(BlockGroup.spread_corner_loads, loads[a:b]) for a, b in spans]))
        step = self._shared.solve(vector)
        self._shared.expand(step, out)
        calls = [call(BlockGroup.carry_to_corners, out)] * len(self._places)
        carried = [one for own in self._groups.run(calls) for one in own]
        for key, (arrow, blocks) in self._arrows.items():
            out[arrow.variables] = arrow.corner_steps(*split[key], step, np.array([carried[b] for b in blocks]))
        return out


NewtonSystem = DenseSystem | SeparableSystem


def read_only(array: Floats) -> Floats:
    """Arrays from another process may be read-only. Making them all so spares a second compilation."""
    view = array.view()
    view.flags.writeable = False
    return view
