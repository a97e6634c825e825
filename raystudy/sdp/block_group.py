"""The blocks of some subdomains. A group builds them, and keeps them and their iterates for the whole solve."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from raystudy.arrays import Floats, Ints
from raystudy.sdp.assembly import Assembly, Clique
from raystudy.sdp.corners import SplitScaling, coordinates, split_scaling
from raystudy.sdp.kernels import cones, operators
from raystudy.sdp.kernels.operators import INDICES, MATRIX, NONZEROS, SPECTRUM, TERMS
from raystudy.sdp.packing import joined, offsets, pack
from raystudy.sdp.problem import Corner, Subdomain
from raystudy.sdp.threads import balance, single_thread_blas, spread

THREADED_WORK = 2e6  # Σ size³ below which handing work to a thread costs more than it saves


@dataclass(frozen=True)
class Inventory:
    """What the coordinator knows of a group's blocks.

    `entries` has those of each subdomain. `norms` estimates Σ‖F_bi‖² for each entry, and `corners` has each
    annotated block with its L.
    """

    entries: list[Ints]
    sizes: Ints
    basis_sizes: Ints
    norms: Floats
    corners: list[tuple[Corner, int]]


class BlockGroup:
    """Every method takes and gives small things, but for `newton_parts`. Vectors run over the SDP's entries."""

    def __init__(self) -> None:
        self.process: int | None = None

    def load(self, subdomains: Sequence[Subdomain], count: int, threads: int) -> Inventory:
        """Builds the blocks, for an SDP of `count` entries."""
        self.release()
        with single_thread_blas():
            built = [[block for block in subdomain.blocks() if block.size] for subdomain in subdomains]
        blocks = [block for own in built for block in own]
        packed = self._packed = pack(blocks)
        self.process, self._count = os.getpid(), count
        self._first_blocks = offsets([len(own) for own in built])
        self._corners = [(position, block.corner) for position, block in enumerate(blocks) if block.corner]
        sizes = self._sizes = np.diff(packed.blocks[:, SPECTRUM])
        costs = sizes.astype(float) ** 3
        self._threads = threads if costs.sum() > THREADED_WORK else 1
        self._chunks = _chunks(costs, self._threads)
        if self._threads == 1:
            self._limit_jobs = [(self._chunks[0], True, True)]
        else:
            # A few large blocks share out badly, but the limits in X and in S cost the same.
            halves = _chunks(costs, (self._threads + 1) // 2)
            self._limit_jobs = [(chunk, dual, not dual) for chunk in halves for dual in (True, False)]
        matrices = packed.blocks[-1, MATRIX]
        self._state = cones.Iterates(*(np.zeros(n) for n in (matrices, sizes.sum(), matrices, matrices, len(sizes))))

        terms = np.repeat(np.arange(len(packed.terms) - 1), np.diff(packed.terms[:, NONZEROS]))
        squares = np.bincount(terms, packed.values**2, len(packed.terms) - 1)
        squares = np.repeat(squares, np.diff(packed.terms[:, INDICES]))
        limits = packed.terms[packed.blocks[self._first_blocks, TERMS], INDICES]
        used = np.where(squares > 0, packed.indices, 0)
        entries = [np.union1d(used[first:last], [0])[1:] for first, last in pairwise(limits)]
        corners = [(corner, blocks[position].basis_size) for position, corner in self._corners]
        return Inventory(
            entries, sizes, packed.blocks[:-1, operators.BASIS], np.bincount(packed.indices, squares, count), corners
        )

    def plan(self, cliques: Sequence[Clique], arrows: Sequence[int]) -> None:
        """Lays out the Newton matrices, with the corners of `arrows` condensed."""
        corner_rows = np.zeros(len(self._sizes), np.int64)
        self._condensed = [(block, corner.arrow) for block, corner in self._corners if corner.arrow in arrows]
        for block, corner in self._corners:
            corner_rows[block] = corner.rows if corner.arrow in arrows else 0
        self._widths = corner_rows * self._packed.blocks[:-1, operators.BASIS]
        plain = corner_rows == 0
        self._plain_chunks = [chunk[plain[chunk]] for chunk in self._chunks]
        self._assembly = Assembly(self._packed, self._first_blocks, cliques, self._count, corner_rows, self._threads)

    def release(self) -> None:
        """Frees the blocks and all that belongs to them."""
        self.__dict__ = {"process": self.process}

    def start(self, dual: float, slack: float) -> None:
        """X = dual·I and S = slack·I."""
        state, table = self._state, self._packed.blocks
        block = np.repeat(np.arange(len(self._sizes)), self._sizes)
        diagonal = table[block, MATRIX] + (np.arange(len(block)) - table[block, SPECTRUM]) * (self._sizes[block] + 1)
        state.scaling[:] = 0
        state.scaling[diagonal] = (dual / slack) ** 0.25
        state.spectrum[:] = np.sqrt(dual * slack)
        state.start_slack[:] = slack

    def remember(self) -> None:
        self._remembered = self._state.scaling.copy(), self._state.spectrum.copy()

    def recall(self, factor: float) -> None:
        """Returns to the remembered iterate, with X times `factor`."""
        self._state.scaling[:] = self._remembered[0] * factor**0.25
        self._state.spectrum[:] = self._remembered[1] * factor**0.5

    def advance(self, lengths: tuple[float, float] | None) -> tuple[Floats, float] | None:
        """Takes the step, if any. Gives ⟨F_i, X⟩ and ⟨X, S⟩, or None when rounding has pushed a block out."""
        if lengths is not None and not all(self._run(cones.take_step, *lengths)):
            return None
        return self._sum(cones.measure_dual, self._count), float(self._state.spectrum @ self._state.spectrum)

    def duals(self) -> list[Floats]:
        """X of each block."""
        roots = np.split(np.sqrt(self._state.spectrum), np.cumsum(self._sizes)[:-1])
        factors = (root[:, None] * self._matrix(self._state.scaling, block) for block, root in enumerate(roots))
        return [factor.T @ factor for factor in factors]

    def dual_diagonal(self) -> Floats:
        """The diagonals of all the X, end to end."""
        diagonal, table = np.empty(len(self._state.spectrum)), self._packed.blocks
        for size in np.unique(self._sizes):
            own = table[:-1][self._sizes == size]
            rows = own[:, SPECTRUM, None] + np.arange(size)
            scalings = self._state.scaling[own[:, MATRIX, None] + np.arange(size**2)].reshape(-1, size, size)
            diagonal[rows] = np.einsum("bk,bkp->bp", self._state.spectrum[rows], scalings**2)
        return diagonal

    def split_corners(self) -> list[Floats]:
        """Z of each condensed block, with W[c, c]⁻¹ = ZZᵀ."""

        def split(block: int) -> SplitScaling:
            return split_scaling(self._matrix(self._state.scaling, block), self._widths[block])

        self._splits = spread(self._threads, split, [block for block, _ in self._condensed])
        return [split.root for split in self._splits]

    def newton_parts(self, bases: dict[int, Floats], triangle: bool) -> tuple[Floats, dict[int, Floats]]:
        """The cliques' matrices, or the packed `triangle` of the only one, and Bᵀ for each arrow with a basis G."""
        packed, assembly = self._packed, self._assembly
        first = np.empty_like(self._state.scaling)
        second = np.empty_like(first) if self._condensed else first
        spread(
            self._threads, lambda chunk: cones.scaling_matrices(packed, self._state, chunk, first), self._plain_chunks
        )
        self._carriers = []
        for position, (block, arrow) in enumerate(self._condensed):
            split = self._splits[position]
            self._matrix(first, block)[:], self._matrix(second, block)[:] = split.outside, split.mixed
            self._carriers.append(split.carrier @ bases[arrow])
        assembly.form(first, second)
        couplings = {arrow: self._coupling(arrow) for arrow in {arrow for _, arrow in self._condensed}}
        return assembly.triangle() if triangle else assembly.folded(), couplings

    def spread_corner_loads(self, loads: Sequence[Floats]) -> Floats:
        """ΣB_k·g_k, for the g_k of the condensed blocks."""

        def spread_one(position: int) -> Floats:
            carrier, out = self._carriers[position], np.zeros(self._count)
            matrix = carrier @ loads[position] @ carrier.T
            operators.block_adjoint(self._packed, self._condensed[position][0], matrix, out, np.empty(2 * matrix.size))
            return out

        return sum(spread(self._threads, spread_one, range(len(loads))), np.zeros(self._count))

    def carry_to_corners(self, entries: Floats) -> list[Floats]:
        """B_kᵀ·entries for each condensed block."""

        def carry_one(position: int) -> Floats:
            carrier = self._carriers[position]
            matrix = np.empty((len(carrier), len(carrier)))
            operators.block_value(
                self._packed, self._condensed[position][0], entries, matrix, np.empty(2 * matrix.size)
            )
            return carrier.T @ matrix @ carrier

        return spread(self._threads, carry_one, range(len(self._condensed)))

    def begin(self, entries: Floats | None) -> Floats:
        """Starts the predictor, moved by `entries`. Gives ⟨F_i, X + ΔX⟩."""
        self._run(cones.begin_direction)
        return np.zeros(self._count) if entries is None else self.move(entries)

    def begin_afresh(self, point: Floats) -> Floats:
        """As `begin`, but from F(y) − S as it is at `point`, with the rounding errors that S has gathered."""
        state = self._state
        self._run(cones.begin_direction)
        state.slack_step[:], state.dual_step[:] = state.dual_step, 0.0
        self._state = state._replace(start_slack=np.zeros_like(state.start_slack))
        inner, self._state = self.move(point), state
        return inner

    def aim(self, centre: float, entries: Floats | None) -> Floats:
        """Turns the direction into a corrector towards X·S = centre·I, moved by `entries`. Gives ⟨F_i, X + ΔX⟩."""
        self._run(cones.aim_direction, centre)
        return self.move(entries)

    def recentre(self, lengths: tuple[float, float], centre: float) -> Floats:
        """Corrects the direction, for steps of `lengths` towards X·S = centre·I. Gives ⟨F_i, X + ΔX⟩."""
        self._uncorrected = self._state.dual_step.copy(), self._state.slack_step.copy()
        self._run(cones.centre_direction, *lengths, centre)
        return self._sum(cones.measure_direction, self._count)

    def undo(self) -> None:
        """Returns to the direction before `recentre`."""
        self._state.dual_step[:], self._state.slack_step[:] = self._uncorrected

    def move(self, entries: Floats | None) -> Floats:
        """Adds to Δy. Gives ⟨F_i, X + ΔX⟩."""
        if entries is not None:
            self._run(cones.move_direction, entries)
        return self._sum(cones.measure_direction, self._count)

    def limits(self, entries: Floats | None) -> Floats:
        """Adds to Δy, and gives `cones.step_limits`."""
        if entries is not None:
            self._run(cones.move_direction, entries)

        def limit(job: tuple[Ints, bool, bool]) -> Floats:
            chunk, dual, slack = job
            return cones.step_limits(self._packed, self._state, chunk, LONGEST_STEP, dual, slack)

        return merge_limits(spread(self._threads, limit, self._limit_jobs))

    def multiply(self, entries: Floats) -> Floats:
        """M·entries, without M and so without its rounding."""
        return self._sum(cones.newton_product, entries)

    def _coupling(self, arrow: int) -> Floats:
        own = [position for position, (_, other) in enumerate(self._condensed) if other == arrow]
        blocks, carriers = [self._condensed[p][0] for p in own], [self._carriers[p] for p in own]
        starts = np.full(len(self._sizes), -1)
        starts[blocks] = offsets([carrier.size for carrier in carriers])[:-1]
        basis, columns = self._packed.blocks[blocks[0], operators.BASIS], coordinates(carriers[0].shape[1])[2]
        return self._assembly.coupling(basis, starts, joined(carriers, np.float64), columns)

    def _matrix(self, buffer: Floats, block: int) -> Floats:
        first, last = self._packed.blocks[block : block + 2, MATRIX]
        return buffer[first:last].reshape(self._sizes[block], -1)

    def _run(self, kernel: Callable[..., Any], *arguments: Any) -> list[Any]:
        return spread(self._threads, lambda chunk: kernel(self._packed, self._state, chunk, *arguments), self._chunks)

    def _sum(self, kernel: Callable[..., Floats], *arguments: Any) -> Floats:
        return add_up(self._run(kernel, *arguments))


# Steps stop short of the boundary, so a full one needs room beyond 1.
LONGEST_STEP = 1.02


def _chunks(costs: Floats, bins: int) -> list[Ints]:
    return [np.array(chunk, np.int64) for chunk in balance(costs.tolist(), bins)]


def add_up(vectors: Sequence[Floats]) -> Floats:
    return sum(vectors[1:], vectors[0])


def merge_limits(parts: Sequence[Floats]) -> Floats:
    """The shortest of the two step lengths, and the sums of the rest."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate((np.min(parts, axis=0)[:2], np.sum(parts, axis=0)[2:]))
