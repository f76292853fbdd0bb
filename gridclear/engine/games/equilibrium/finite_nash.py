"""A Nash equilibrium of a finite game of any number of firms, as the root of a complementarity problem.

For each strategy, its probability and its shortfall from the firm's value are non-negative and one of them is
zero. The Fischer-Burmeister function turns that into equations, which Levenberg-Marquardt solves from several starts.
"""

import numpy as np

from gridclear.engine.arrays import Floats

_STARTS = 40
_PRECISION = 1e-9


def finite_nash(payoffs: Floats, guess: list[Floats]) -> list[Floats] | None:
    """`payoffs[i]` is firm i's, with an axis for each firm. Return their probabilities, or None on failure."""
    from scipy.optimize import root  # slow to load, and only a mixed search needs it

    sizes = payoffs.shape[1:]
    splits = np.cumsum(sizes)
    # Only the differences among a firm's own strategies matter.
    centred = np.array([own - own.mean(axis=axis, keepdims=True) for axis, own in enumerate(payoffs)])
    scaled = np.array([own / max(np.abs(own).max(), 1e-9) for own in centred])
    owner = np.repeat(np.arange(len(sizes)), sizes)
    membership = (owner[:, None] == np.arange(len(sizes))).astype(float)

    def equations(point: Floats) -> tuple[Floats, Floats]:
        *mixes, values = np.split(point, splits)
        probability = point[: splits[-1]]
        earned, slopes = _expected(scaled, mixes)
        shortfall = values[owner] - earned
        length = np.hypot(probability, shortfall) + 1e-300
        by_probability, by_shortfall = 1 - probability / length, (1 - shortfall / length)[:, None]
        jacobian = np.block(
            [
                [np.diag(by_probability) - by_shortfall * slopes, by_shortfall * membership],
                [membership.T, np.zeros((len(sizes), len(sizes)))],
            ]
        )
        return np.concatenate([probability + shortfall - length, probability @ membership - 1]), jacobian

    rng = np.random.default_rng(0)
    for _ in range(_STARTS):
        values = np.maximum.reduceat(_expected(scaled, guess)[0], splits - sizes)
        answer = root(equations, np.concatenate([*guess, values]), jac=True, method="lm", options={"maxiter": 150})
        if np.abs(answer.fun).max() < _PRECISION:
            mixes = [np.where(mix > 100 * _PRECISION, mix, 0.0) for mix in np.split(answer.x, splits)[:-1]]
            return [mix / mix.sum() for mix in mixes]
        guess = [rng.dirichlet(np.full(size, 0.7)) for size in sizes]
    return None


def _expected(payoffs: Floats, mixes: list[Floats]) -> tuple[Floats, Floats]:
    """What each strategy earns against the others' mixes, and its derivative in every probability."""
    count = len(mixes)
    if count == 1:
        return payoffs[0], np.zeros((len(mixes[0]),) * 2)
    blocks = [[np.zeros((len(own), len(other))) for other in mixes] for own in mixes]
    for first in range(count):
        for second in range(first + 1, count):
            pair = payoffs[[first, second]]
            for axis in reversed(range(count)):
                if axis not in (first, second):
                    pair = np.moveaxis(pair, axis + 1, -1) @ mixes[axis]
            blocks[first][second], blocks[second][first] = pair[0], pair[1].T
    slopes = np.block(blocks)
    return slopes @ np.concatenate(mixes) / (count - 1), slopes
