"""placeholder"""

from dataclasses import dataclass
import numpy as np
from dispatch.solver.lp import Unsolved, Status


@dataclass
class Found:
    objective_usd: float
    gap: float
    timed_out: bool


def search(lp, lines, solver, deadline, check_cancelled, plain):
    lp.add_held_back(every=True)
    while True:
        h = lp.as_milp({"mip_rel_gap": solver.mip_gap})
        h.run()
        if h.getModelStatus() != Status.kOptimal:
            raise Unsolved("infeasible", lp)
        lp.take(h.getSolution().col_value)
        if not lines.add_violated(lines.read()):
            return Found(h.getObjectiveValue(), h.getInfo().mip_gap if lp.whole.any() else 0, False)
