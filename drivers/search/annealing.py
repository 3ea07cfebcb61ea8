"""The one schedule of simulated annealing, within a budget of moves or of time.

A population of chains cools together, and the worst drop out as they go: the overall shape of a
tour is settled early, and a single chain may settle on a poor one. A problem supplies its kernel
and the constants of a `Cooling`.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from truckdrone.drivers.core.run import Run

Chain = TypeVar("Chain")
#: The temperature is lowered about this many times,
_STEPS = 300
#: but a step takes between these seconds, so that Python costs little and the clock is watched.
_STEP_SECONDS = 0.0002, 0.02
#: Chains drop out between these shares of the budget.
_FIRST_DROP, _LAST_DROP = 0.25, 0.9


@dataclass(frozen=True, kw_only=True)
class Cooling:
    #: The first and the last temperature, in the unit that the problem supplies.
    hot: float
    cold: float
    #: Turns a time limit into an expected number of moves. It need only be roughly right.
    moves_per_second: float
    #: A short search cannot undo much heat. With fewer moves per node than this it starts cooler,
    #: by the power `heat_power` of their ratio, but with at least the share `least_heat` of `hot`.
    moves_for_full_heat: float = 0.0
    heat_power: float = 0.5
    least_heat: float = 0.0
    #: There is a chain for each so many moves per squared node, up to `most_chains` per thread.
    moves_per_chain: float = math.inf
    most_chains: int = 1
    #: This last share of the budget is a descent.
    descent: float = 0.0

    def temperature(self, spent: float, moves_per_node: float) -> float:
        """When the share `spent` of the budget is gone."""
        heat = (
            min(1.0, moves_per_node / self.moves_for_full_heat) if self.moves_for_full_heat else 1
        )
        hot = max(self.cold, self.hot * max(self.least_heat, heat**self.heat_power))
        return float(hot * (self.cold / hot) ** spent) if spent <= 1 - self.descent else 0.0


def cool(
    cooling: Cooling,
    run: Run,
    moves: int | None,
    nodes: int,
    start: Callable[[int], Chain],
    advance: Callable[[Chain, float, int, int], None],
    value: Callable[[Chain], float],
) -> Chain:
    """The chain of least `value` after `moves` moves per thread, or by the deadline if None.

    `start(k)` makes the k-th chain, and `advance(chain, temperature, moves, thread)` moves one on.
    """
    threads, rate = run.settings.threads, cooling.moves_per_second
    expected = run.deadline.remaining * rate if moves is None else moves
    per_thread = int(np.clip(expected / cooling.moves_per_chain / nodes**2, 1, cooling.most_chains))
    step = max(1, int(np.clip(expected / _STEPS, *np.multiply(_STEP_SECONDS, rate))))
    step = min(step, max(1, int(expected)))
    chains = [start(k) for k in range(per_thread * threads)]
    clock, done = run.deadline.within(run.deadline.remaining), 0

    def work(thread: int, temperature: float) -> None:
        own = chains[thread::threads]
        for chain in own:
            advance(chain, temperature, max(1, step // len(own)), thread)

    with ThreadPoolExecutor(threads) as pool:
        while not clock.passed and (moves is None or done < moves):
            spent = min(1.0, clock.elapsed / clock.limit) if moves is None else done / moves
            # The first step runs here, as a kernel may have to be compiled.
            each = pool.map if threads > 1 and done else map
            temperature = cooling.temperature(spent, expected / nodes)
            list(each(partial(work, temperature=temperature), range(threads)))
            done += step
            chains.sort(key=value)
            kept = np.clip((_LAST_DROP - spent) / (_LAST_DROP - _FIRST_DROP), 0, 1)
            del chains[threads * round(per_thread**kept) :]
            run.report(value(chains[0]))
    run.count("iterations", done)
    return chains[0]
