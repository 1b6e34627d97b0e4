"""Where each coefficient stands."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, pairwise


def slices(lengths: Iterable[int], first: int = 0) -> list[slice]:
    """Consecutive slices of these lengths."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=first))]


class Layout:
    """Slices of a state (see `kernels.layout`), and of the solver's coordinates.

    Both start with `gamma` and `beta`, which together are `linear`. A state goes on with `alpha`,
    and the coordinates with the `tangent` at alpha.

    Attributes
    ----------
    curves, directions, turns
        Each curve's part of gamma, of alpha and of the tangent.
    levels
        For each curve, each level's part of gamma.
    size
        The number of coordinates.
    """

    def __init__(self, shapes: tuple[tuple[int, int, int], ...], length: int) -> None:
        """For curves of these sizes, numbers of levels and widths, in a state of that length."""
        widths = [width for _, _, width in shapes]
        self.curves = slices(size * levels for size, levels, _ in shapes)
        self.levels = [
            slices([size] * levels, own.start)
            for (size, levels, _), own in zip(shapes, self.curves, strict=True)
        ]
        self.gamma = slice(0, sum(size * levels for size, levels, _ in shapes))
        self.alpha = slice(length - 2 - sum(widths), length - 2)
        self.beta = slice(self.gamma.stop, self.alpha.start)
        self.linear, self.theta = slice(0, self.beta.stop), slice(self.gamma.stop, self.alpha.stop)
        self.size = self.alpha.stop - len(shapes)
        self.tangent = slice(self.beta.stop, self.size)
        self.directions = slices(widths, self.beta.stop)
        self.turns = slices((width - 1 for width in widths), self.beta.stop)


layout_of = lru_cache(256)(Layout)
