"""The fast solver. Only `hqme.solvers` depends on it.

A solver checks its arguments into a `Request`, and states a `Problem`: how to solve on one `Truncation` of the
hierarchy within a `Budget`, and how far apart two results are. `solve_request` then refines the truncation until the
result is within `tol`.

Throughout, an ADO is an auxiliary density operator, a mode is a bath mode (`expansions/modes.py`), and A is the
generator in dx/dt = A x, where the state x holds all ADOs. Work is counted in *nominal seconds*: a time that is
estimated from the number of operations, and so is the same on any machine. In `hierarchy/`, `equation.py` defines
links, `block.py` tiles, `index.py` shells and cells, and `sectors.py` pins. Sectors are in `evolution/layout.py`.
"""

# ruff: noqa: F401
from hqme.engine.convergence.checks.context import Check
from hqme.engine.convergence.driver import solve_request
from hqme.engine.convergence.problem import (
    OF_A_CURRENT,
    OF_A_RATE,
    OF_A_STATE,
    UNSOLVED,
    Details,
    Footprint,
    Problem,
    absolute,
    relative,
)
from hqme.engine.convergence.request import Request
from hqme.engine.convergence.search import converge, converge_if_affordable
from hqme.engine.evolution.history import History
from hqme.engine.evolution.layout import ADOs, Layout
from hqme.engine.hierarchy.block import Block, Side
from hqme.engine.hierarchy.truncation import Truncation
from hqme.engine.kernel.generator import Generator
from hqme.engine.numerics.budget import SHARES, Budget, Solved, from_stages
