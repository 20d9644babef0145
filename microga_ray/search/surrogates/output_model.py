"""The model of one output: the likeliest of some Gaussian processes, tuned as the data grows."""

import numpy as np

from microga_ray.arrays import Floats
from microga_ray.search.surrogates.gaussian_process import GaussianProcess, Observations
from microga_ray.search.surrogates.warping import GAPS

GROWTH = 1.12  # of the results, between two tunings
_AGREEING = 3  # repeats, after which an output that has never varied counts as exact
_CONTRADICTED = 10.0  # a lag in the log likelihood of the repeats, which rules a process out


class OutputModel:
    def __init__(self, features: int, *, noisy: bool) -> None:
        self.features, self.noisy = features, noisy
        self.rivals: list[GaussianProcess] = []
        self.tuned_at = 0.0

    def fit(self, data: Observations, pending: Floats, results: int) -> GaussianProcess:
        """A process that is ready to predict. `data` is some or all of so many `results`."""
        varies = bool(data.scatter.any())
        noisy = self.noisy and (varies or (data.counts - 1).sum() < _AGREEING)
        if not (noisy and varies):
            data = data._replace(counts=np.ones(len(data.means)), scatter=0 * data.scatter)
        if not self.rivals or noisy != self.rivals[0].noisy or results >= GROWTH * self.tuned_at:
            # Each tuning begins at the prior, or an early mistake would last.
            gaps, self.tuned_at = (None, *GAPS) if noisy else (None,), results
            self.rivals = [GaussianProcess(self.features, noisy=noisy, gap=gap) for gap in gaps]
            for process in self.rivals:
                process.tune(data)
        best = self._likeliest()
        best.condition(data, pending)
        return best

    def _likeliest(self) -> GaussianProcess:
        """A process can gain evidence by calling a rugged function noisy. The repeats expose it."""
        least = max(each.repeats_fit for each in self.rivals) - _CONTRADICTED
        return max(self.rivals, key=lambda each: (each.repeats_fit >= least, each.evidence))
