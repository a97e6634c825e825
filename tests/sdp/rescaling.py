"""The same SDP in other units."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from raystudy.sdp.problem import Block, GivenBlocks


def rescaled(sdp, seed, rows=False):
    """The cost, each block and each variable times a factor from 1e-6 to 1e6, and with `rows` each row of a block too.
    Gives the SDP and the factor on its optimum."""
    rng = np.random.default_rng(seed)

    def factors(count):
        return 10 ** rng.uniform(-6, 6, count)

    cost, variables, subdomains = factors(1)[0], np.append(1.0, factors(sdp.variables)), []
    for block in sdp.blocks():
        sides = np.sqrt(factors(block.size if rows else 1) * np.ones(block.size))
        terms = sparse.csr_array(block.coefficients.reshape((len(block.indices), -1)))
        terms = terms.multiply(variables[block.indices.reshape(-1, 1)]).multiply(np.outer(sides, sides).ravel())
        subdomains.append(GivenBlocks([Block(sparse.csr_array(terms), block.indices)]))
    return replace(sdp, objective=cost * variables * sdp.objective, subdomains=subdomains), cost


def write_exactly(sdp, path):
    """`write_sdpa` leaves out entries that are tiny beside their block's largest, and here those matter."""
    blocks = sdp.blocks()
    lines = [[sdp.variables], [len(blocks)], [block.size for block in blocks], sdp.objective[1:].tolist()]
    for number, block in enumerate(blocks, start=1):
        for term, row, column, value in zip(*(part.tolist() for part in block.nonzeros()), strict=True):
            if row <= column:
                matrix = int(block.indices[term, 0, 0])
                lines.append([matrix, number, row + 1, column + 1, value if matrix else -value])
    path.write_text("".join(" ".join(map(repr, line)) + "\n" for line in lines))
