"""The best objective and bound over the time of a solve."""

import math

#: Seconds, objective and bound; None where there is none yet.
Point = tuple[float, float | None, float | None]
#: A point is replaced by the next if that comes within this share of the time so far. A search
#: can improve thousands of times a second, and no plot would show it.
_RESOLUTION = 0.01
#: Values that a solver reports may be off from the checker's by this share.
_NOISE = 1e-6


class Trace:
    def __init__(self) -> None:
        self._points: list[tuple[float, float, float]] = []
        self._last_kept = -math.inf

    def add(self, seconds: float, objective: float, bound: float) -> None:
        before, best, highest = self._points[-1] if self._points else (0.0, math.inf, -math.inf)
        bound = bound if math.isfinite(bound) else -math.inf
        if not (objective < best or bound > highest):
            return
        first_plan = math.isfinite(best) and (
            len(self._points) < 2 or self._points[-2][1] == math.inf
        )
        if seconds - self._last_kept < _RESOLUTION * seconds and not first_plan:
            self._points.pop()
        else:
            self._last_kept = seconds
        self._points.append((max(seconds, before), min(best, objective), max(highest, bound)))

    def ending_in(
        self, seconds: float, objective: float | None, bound: float | None
    ) -> list[Point]:
        """The points, without the reports that the checked result does not bear out."""
        points: list[Point] = []
        best = highest = None
        for time, value, proven in self._points:
            if objective is not None and objective - _NOISE * abs(objective) <= value < math.inf:
                best = max(float(value), objective)
            if bound is not None and -math.inf < proven <= bound + _NOISE * abs(bound):
                highest = min(float(proven), bound)
            if (best, highest) != (points[-1][1:] if points else (None, None)):
                points.append((min(time, seconds), best, highest))
        if (objective, bound) != (points[-1][1:] if points else (None, None)):
            points.append((seconds, objective, bound))
        return points
