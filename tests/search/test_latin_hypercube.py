import numpy as np

import microga_ray as mg
from microga_ray.search.designs.latin_hypercube import latin_hypercube


def test_every_range_is_covered_evenly_with_allowed_values():
    variables = {
        "real": mg.Real(2, 4),
        "log": mg.Real(1, 1e10, log=True),
        "stepped": mg.Real(0.1, 1, step=0.1),
        "choice": mg.Choice(list("abcde")),
        "fixed": mg.Integer(3, 3),
        "order": mg.Permutation(4),
    }
    sample = latin_hypercube(mg.Problem(variables=variables, objectives=1).schema.genes, 1, 10)
    real, log, stepped, choice, fixed = np.sort(sample[:, :5], axis=0).T
    assert ((real - 2) // 0.2).tolist() == (np.log10(log) // 1).tolist() == list(range(10))
    assert stepped.tolist() == [each / 10 for each in range(1, 11)]
    assert choice.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert set(fixed) == {3}
    assert (np.sort(sample[:, 5:]) == range(4)).all()
    assert len(np.unique(sample[:, 5:], axis=0)) > 3
