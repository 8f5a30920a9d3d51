"""Newton's method for a peak at one level, within walls. Many climbs share each batch of likelihood calls.

So a climb is a generator: it yields the points that it needs, and is sent their log-posteriors.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._support.arrays import Floats
from ..density import Density
from ..points import Points
from ..space import Space
from .peak import Peak, axes_of, log_volume, whitened
from .walls import Confined, Search, Walls

_STEP = 0.4  # of the differences, in standard deviations; a smaller one would feel a stepped likelihood
_GOOD_ENOUGH = 0.01  # in the log-posterior
_MOST_STEPS = 60
_MOST_CUTS = 14  # that one climb may learn
_PATIENCE = 8  # steps, after which the whole curvature is measured again
_LEAST_CHANGE, _MOST_CHANGE = 0.05, 1e6  # the factors by which one measurement may change a curvature
_ESCAPES = (0.1, 0.3, 1, 3, 10, 30, 100)  # standard deviations from a guess that is excluded
_PAIRS_AN_ESCAPE = 5
_FARTHEST_ROOM = 3  # standard deviations from a climb, at which its differences still describe it


class _Differences(NamedTuple):
    slope: Floats  # at the centre
    curvature: Floats
    is_doubtful: bool  # the curvature was not measured, and the log-posteriors contradict the earlier one


class _Climb:
    def __init__(self, guess: Peak, space: Space, slow: int) -> None:
        self._level, self._space, self._walls = guess.level, space, Walls(space)
        self._point, self._logp = space.clip(guess.point), -np.inf
        self._highest_nearby = self._point, self._logp
        self._curvature, self._axes = guess.curvature, guess.axes
        # Differences are central along so many axes. Along the others they trust the known curvature.
        self._central = slow if space.is_large else len(space)
        self._step, self._cuts, self._earlier_cuts = _STEP, 0, guess.cuts
        ranges = space.upper - space.lower
        ranges[space.periodic] = space.periods
        self._flat = np.diag(3 / ranges**2)  # no direction is much wider than the prior

    def _try(self, points: Floats) -> Search[Floats]:
        """Moves to the best of them, if that is a gain."""
        logps = yield points
        if logps.max() > self._logp:
            self._point, self._logp = points[logps.argmax()], float(logps.max())
        return logps

    def _find_a_footing(self) -> Search[None]:
        for cut in self._earlier_cuts:
            yield from self._walls.take_over(cut, self._point, self._axes)
        inside = self._walls.nearest(self._point, self._axes)
        yield from self._try((inside.point if inside else self._point)[None])
        random, guess = np.random.default_rng(0), self._point
        for distance in _ESCAPES:
            if np.isfinite(self._logp):
                return
            normals = random.normal(size=(_PAIRS_AN_ESCAPE, len(guess)))
            yield from self._try(self._space.clip(guess + distance * np.r_[normals, -normals] @ self._axes.T))

    def _learn_cut(self, allowed: Floats, excluded: Floats) -> Search[None]:
        self._cuts += 1
        yield from self._walls.learn(allowed, excluded, self._axes)

    def _differences(self, centre: Floats, crossed: int) -> Search[_Differences | None]:
        """It measures the curvature among the first `crossed` axes. None if it met a cut."""
        size, step, unit = len(centre), self._step, np.eye(len(centre))
        central = max(self._central, crossed)
        rows, columns = np.triu_indices(crossed, 1)
        offsets = np.vstack([np.zeros(size), unit, -unit[:central], unit[rows] + unit[columns]])
        points = self._space.clip(centre + step * offsets @ self._axes.T)
        logps = yield points
        if not np.isfinite(logps).all():
            allowed = centre if np.isfinite(logps[0]) else self._point
            yield from self._learn_cut(allowed, points[np.isfinite(logps).argmin()])
            return None
        self._highest_nearby = points[logps.argmax()], float(logps.max())

        # From here on, slopes and curvatures are in units of the axes.
        up, down, mixed = np.split(np.clip(logps[1:] - logps[0], -1e100, 1e100), [size, size + central])
        curvature = self._axes.T @ self._curvature @ self._axes
        slope = up / step + step * np.diag(curvature) / 2
        slope[:central] = (up[:central] - down) / (2 * step)
        diagonal = -(up[:central] + down) / step**2
        back = np.linalg.inv(self._axes)
        if not crossed:
            surprise = diagonal - np.diag(curvature - self._axes.T @ self._flat @ self._axes)[:central]
            is_doubtful = bool(((surprise < -0.5) | (surprise > 1)).any())
            return _Differences(slope @ back, self._curvature, is_doubtful)
        curvature[range(central), range(central)] = diagonal
        curvature[rows, columns] = curvature[columns, rows] = (up[rows] + up[columns] - mixed) / step**2
        values, vectors = np.linalg.eigh(curvature)
        root = back.T @ vectors * np.sqrt(np.clip(np.abs(values), _LEAST_CHANGE, _MOST_CHANGE))
        return _Differences(slope @ back, root @ root.T + self._flat, False)

    def _line_search(self, target: Floats, promise: float) -> Search[Floats | None]:
        """Gives the target if a cut excludes it."""
        origin, before = self._point, self._logp
        (logp,) = yield from self._try(target[None])
        if not np.isfinite(logp) and self._cuts < _MOST_CUTS:
            return target
        # Far from a peak, or in an exponential's flank, Newton's step may be much too long or too short.
        was_short = self._logp - before > 1.15 * promise > 1
        share = 1.0
        for _ in range(12):
            if not was_short and (self._logp > before or share * promise < _GOOD_ENOUGH):
                break
            share *= 2 if was_short else 0.3
            last = self._logp
            yield from self._try(self._space.clip(origin + share * (target - origin))[None])
            if was_short and self._logp == last:
                break
        return None

    def _advance(self, centre: Floats, found: _Differences) -> Search[float]:
        """One step of Newton's. Gives the gain that it promised."""
        self._curvature, free = found.curvature, axes_of(found.curvature)
        summit = centre + free @ (found.slope @ free)
        promise, pressure = 0.0, np.empty((0, len(centre)))
        while step := self._walls.nearest(summit, free):
            move, uphill = whitened(free, np.array([step.point, summit]) - self._point)
            promise = float(move @ (uphill - move / 2))
            if promise > _GOOD_ENOUGH / 3:
                excluded = yield from self._line_search(step.point, promise)
                if excluded is not None:
                    yield from self._learn_cut(centre, excluded)
                    continue
            pressure = self._walls.pressing(step, self._point, free)
            break
        # A slope λ into a wall gives an exponential tail, which half a Gaussian of width 2/λ covers.
        self._axes = axes_of(self._curvature + pressure.T @ pressure / 4)
        if self._highest_nearby[1] > self._logp:  # as on a saddle
            self._point, self._logp = self._highest_nearby
        return promise

    def _room_for_differences(self) -> Confined | None:
        """Two walls that face each other are never quite parallel, so they leave room only far away."""
        inside = self._walls.nearest(self._point, self._axes, 1.5 * self._step)
        if inside and np.linalg.norm(whitened(self._axes, inside.point - self._point)) > _FARTHEST_ROOM:
            return None
        return inside

    def search(self, thorough: bool) -> Search[Peak | None]:
        yield from self._find_a_footing()
        if not np.isfinite(self._logp):
            return None
        size = len(self._point)
        crossed = size if thorough else 0
        for count in range(1, _MOST_STEPS):
            inside = self._room_for_differences()
            cuts, found = self._cuts, None
            if inside and cuts < _MOST_CUTS:
                found = yield from self._differences(inside.point, crossed)
            if not inside or not found:
                if not inside or cuts > 3:  # the differences do not fit between the walls
                    self._step /= 2
                if cuts >= _MOST_CUTS or self._step < 1e-4:
                    break
                continue

            logp, axes = self._logp, self._axes
            promise = yield from self._advance(inside.point, found)
            gain = self._logp - logp
            stretch = np.linalg.svd(whitened(axes, self._axes.T), compute_uv=False)
            reshaped = stretch[0] > 1.7 or stretch[-1] < 0.6
            as_promised = gain < 0.5 and abs(gain - promise) < 3 * _GOOD_ENOUGH
            stalled = gain < _GOOD_ENOUGH and (crossed > 0 or promise < 0.2)
            shape_is_known = not found.is_doubtful and (not reshaped or count > 2 * _PATIENCE)
            if (as_promised or stalled) and shape_is_known:
                break

            if (thorough and (reshaped or gain > 30)) or count % _PATIENCE == 0:
                crossed = size
            elif found.is_doubtful or reshaped or not 0.5 * promise < gain < 1.5 * promise:
                crossed = self._central
            else:
                crossed = 0
        volume = log_volume(self._point, self._axes, self._space)
        return Peak(
            self._level, self._point, self._logp, self._curvature, self._axes, volume, self._walls.cuts
        )


def _in_lockstep(
    density: Density, guesses: Sequence[Peak], searches: Sequence[Search[Peak | None]]
) -> list[Peak | None]:
    """A search among fewer parameters leaves the rest as its guess has them."""
    asked = {index: next(search) for index, search in enumerate(searches)}
    peaks: list[Peak | None] = [None] * len(guesses)
    while asked:
        counts = [len(points) for points in asked.values()]
        points = Points.of(guesses)[np.repeat(list(asked), counts)]
        moved = np.vstack(list(asked.values()))
        points.coordinates[:, : moved.shape[1]] = moved
        logps = np.split(density(points), np.cumsum(counts)[:-1])
        for index, answer in zip(list(asked), logps, strict=True):
            try:
                with np.errstate(all="ignore"):
                    asked[index] = searches[index].send(answer)
            except StopIteration as end:
                peaks[index] = end.value
                del asked[index]
            except np.linalg.LinAlgError:  # the log-posteriors there span more than doubles hold
                del asked[index]
    return peaks


def climb(density: Density, guesses: Sequence[Peak], *, thorough: bool = False) -> list[Peak | None]:
    """None where nothing near the guess is allowed. A `thorough` climb does not trust the guess's shape."""
    space, slow = density.target.space, density.target.slow
    return _in_lockstep(density, guesses, [_Climb(guess, space, slow).search(thorough) for guess in guesses])


def approach(density: Density, guesses: Sequence[Peak]) -> list[Peak]:
    """Better guesses, from climbs in the theory's parameters alone. From afar, that spares most calls."""
    space, slow = density.target.slow_space, density.target.slow
    searches = []
    for guess in guesses:
        curvature = guess.curvature[:slow, :slow]
        reduced = Peak(guess.level, guess.point[:slow], guess.logp, curvature, axes_of(curvature))
        searches.append(_Climb(reduced, space, slow).search(thorough=False))
    return [
        replace(guess, point=np.r_[peak.point, guess.point[slow:]], logp=peak.logp)
        for guess, peak in zip(guesses, _in_lockstep(density, guesses, searches), strict=True)
        if peak
    ]
