"""An image's largest plane, as a function that is linear in the pixel's coordinates."""

from dataclasses import dataclass

import numpy as np

from rovi_core.arrays import Array

_COLUMNS, _SAMPLES_ACROSS = 32, 7  # the median of 49 samples has a sixth of their noise
_FEWEST_CELLS = 60
_TRIALS, _FINALISTS, _REFITS = 60, 8, 5


@dataclass(frozen=True, eq=False)
class Cells:
    """The median of each square of pixels that is whole, and the column and row of its middle."""

    u: Array
    v: Array
    values: Array

    @classmethod
    def of(cls, image: Array) -> "Cells | None":
        """None if there are too few. What is not above 0 is unknown."""
        size = max(1, image.shape[1] // _COLUMNS)
        offsets = np.unique(np.linspace(0, size - 1, _SAMPLES_ACROSS).round().astype(int))
        rows, columns = (np.arange(n // size)[:, None] * size + offsets for n in image.shape)
        samples = image[rows[:, None, :, None], columns[None, :, None, :]]
        # Each goes with its opposite, so that holes do not move a cell's middle along a slope.
        samples = np.where((samples > 0) & (samples[..., ::-1, ::-1] > 0), samples, np.nan)
        samples = samples.reshape(len(rows), len(columns), len(offsets) ** 2)
        row, column = np.nonzero(np.isfinite(samples).mean(axis=-1) > 0.5)
        if len(row) < _FEWEST_CELLS:
            return None
        medians = np.nanmedian(samples[row, column], axis=-1).astype(float)
        return cls(columns.mean(axis=1)[column], rows.mean(axis=1)[row], medians)

    def plane(self, heights: Array, share: float) -> tuple[Array, float]:
        """The (a, b, c) whose a u + b v + c best fits a `share` of the `heights`, and its misfit.

        The misfit is the largest among those cells, as a share of the cell's height.
        """
        terms = np.column_stack([self.u, self.v, np.ones_like(self.u)]) / heights[:, None]
        count = max(int(share * len(terms)), 6)
        triples = terms[np.random.default_rng(0).integers(len(terms), size=(_TRIALS, 3))]

        def misfit_of(plane: Array) -> float:
            return float(np.partition(np.abs(terms @ plane - 1), count - 1)[count - 1])

        def refitted(plane: Array) -> Array:
            for _ in range(_REFITS):  # least trimmed squares
                nearest = terms[np.argpartition(np.abs(terms @ plane - 1), count - 1)[:count]]
                plane = np.linalg.lstsq(nearest, np.ones(count), rcond=None)[0]
            return plane

        finalists = sorted(np.linalg.pinv(triples).sum(axis=-1), key=misfit_of)[:_FINALISTS]
        best = min(map(refitted, finalists), key=misfit_of)
        return best, misfit_of(best)
