"""Run a population of annealing chains within a budget of moves or of time.

The chains cool together and the worst drop out as they go: the overall shape of a tour is
settled early, and a single chain may settle on a poor one.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from truckdrone.drivers.run import Run

Chain = TypeVar("Chain")


def cool(
    chains: list[Chain],
    advance: Callable[[Chain, int, float, int], None],
    value: Callable[[Chain], float],
    run: Run,
    moves: int | None,
    chunk: int,
) -> Chain:
    """The chain of least `value` after `moves` moves per thread, or by the deadline if None.

    `advance(chain, thread, spent, count)` makes `count` moves, when the share `spent` of the
    budget is gone. Each thread makes `chunk` moves between two looks at the clock.
    """
    threads = min(run.settings.threads, len(chains))
    per_thread, chains = len(chains) // threads, list(chains)
    clock, done = run.deadline.within(run.deadline.remaining), 0

    def work(thread: int, spent: float) -> None:
        own = chains[thread::threads]
        for chain in own:
            advance(chain, thread, spent, max(1, chunk // len(own)))

    with ThreadPoolExecutor(threads) as pool:
        while not clock.passed and (moves is None or done < moves):
            spent = clock.elapsed / clock.limit if moves is None else done / moves
            # The first round runs here, as a kernel may have to be compiled.
            list(
                (pool.map if threads > 1 and done else map)(
                    partial(work, spent=spent), range(threads)
                )
            )
            done += chunk
            chains.sort(key=value)
            del chains[threads * round(per_thread ** np.clip((0.9 - spent) / 0.65, 0, 1)) :]
            run.report(value(chains[0]))
    run.count("iterations", done)
    return chains[0]
