import moocore
import numpy as np
import pytest

from microga_ray.search.archive.hypervolume_estimate import reciprocal_directions
from microga_ray.search.surrogates import covariance, ray_gains
from microga_ray.search.surrogates.gaussian_process import GaussianProcess, Observations
from microga_ray.search.surrogates.linear_algebra import invert_cholesky
from microga_ray.search.surrogates.output_model import OutputModel


def plain_covariance(a, b, hyper):
    (slope, bowl, roughness, _), stretch = hyper[-4:], np.sqrt(hyper[:-4])
    a, b = a * stretch, b * stretch
    r = np.sqrt(5) * np.linalg.norm(a[:, None] - b, axis=2)
    trend = 4 + slope * a @ b.T + bowl * np.outer((a**2).sum(axis=1), (b**2).sum(axis=1))
    return (1 + r + r**2 / 3) * np.exp(-r) + roughness * (1 + 32 * r) * np.exp(-32 * r) + trend


def exact(x, y):
    return Observations(x, y, np.ones(len(y)), np.zeros(len(y)))


def fitted(function, count, features=3):
    x = np.random.default_rng(0).random((count, features)) - 0.5
    return OutputModel(features, noisy=False).fit(exact(x, function(x)), x[:0], count)


def test_the_inverse_cholesky_factor_agrees_with_numpy():
    factor = np.random.default_rng(0).normal(size=(23, 40))
    matrix, inverse = factor @ factor.T, np.empty((23, 23))
    half_log = invert_cholesky(matrix, inverse, np.empty(23))
    assert inverse == pytest.approx(np.linalg.inv(np.linalg.cholesky(matrix)))
    assert half_log == pytest.approx(np.linalg.slogdet(matrix)[1] / 2)


def test_predictions_agree_with_the_textbook_formulas():
    x, new = np.split(np.random.default_rng(0).random((30, 3)) - 0.5, [19])
    y, process = np.sin(5 * x).sum(axis=1), GaussianProcess(3, noisy=False)
    process.logs = np.log([2, 5, 0.5, 0.3, 0.7, 0.1, 1])
    process.condition(exact(x, y), x[:0])
    hyper, centred = np.exp(process.logs), y - y.mean()
    inverse, cross = np.linalg.inv(plain_covariance(x, x, hyper)), plain_covariance(new, x, hyper)
    left = np.diag(plain_covariance(new, new, hyper) - cross @ inverse @ cross.T)
    mean, deviation = process.predict(new.T.copy())
    assert mean == pytest.approx(y.mean() + cross @ inverse @ centred, rel=1e-5)
    assert deviation**2 == pytest.approx(left * (centred @ inverse @ centred) / 19, rel=1e-5)


def test_the_gradient_agrees_with_finite_differences():
    rng = np.random.default_rng(0)
    x, y, logs = (
        rng.random((17, 2)) - 0.5,
        rng.normal(size=17),
        np.log([0.2, 0.5, 0.3, 0.7, 0.1, 1]),
    )

    def twice_log_likelihood(logs):
        matrix = plain_covariance(x, x, np.exp(logs))
        return -y @ np.linalg.solve(matrix, y) - np.linalg.slogdet(matrix)[1]

    hyper, found = np.exp(logs), np.zeros(6)
    rows, matrix = x * np.sqrt(hyper[:2]), plain_covariance(x, x, hyper)
    inverse = np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(matrix)))
    system = inverse, inverse.T.copy(), np.linalg.solve(matrix, y)
    scratch = np.empty(17), np.empty((3, 17))
    covariance.gradient(rows, rows.T.copy(), hyper, (rows**2).sum(axis=1), *system, *scratch, found)
    steps = 1e-5 * np.eye(6)
    expected = [twice_log_likelihood(logs + h) - twice_log_likelihood(logs - h) for h in steps]
    assert found == pytest.approx(np.array(expected) / 2e-5, rel=1e-4)


def test_a_variable_without_effect_gets_a_long_length():
    stretch = fitted(lambda x: np.sin(6 * x[:, 0]) * np.cos(5 * x[:, 1]), 50).stretch
    assert stretch[2] < 0.1 * stretch[:2].min()


def test_a_heavy_tailed_output_is_modelled_on_a_logarithm_and_a_linear_one_is_not():
    assert fitted(lambda x: np.exp(8 * x.sum(axis=1)), 30).warp.width
    assert not fitted(lambda x: x.sum(axis=1), 30).warp.width


def test_a_pending_design_keeps_its_prediction_and_loses_its_uncertainty():
    x = np.random.default_rng(0).random((9, 2)) - 0.5
    data, process = exact(x[:8], np.sin(9 * x[:8]).sum(axis=1)), GaussianProcess(2, noisy=False)
    process.condition(data, x[:0])
    mean, deviation = process.predict(x[8:].T.copy())
    process.condition(data, x[8:])
    later_mean, later_deviation = process.predict(x[8:].T.copy())
    assert later_mean == pytest.approx(mean)
    assert later_deviation < 0.01 * deviation


@pytest.mark.parametrize("objectives", [2, 3])
def test_gains_along_rays_are_in_proportion_to_the_exact_ones(objectives):
    gaps = abs(np.random.default_rng(0).normal(size=(16, objectives)))
    gaps = (gaps / np.linalg.norm(gaps, axis=1, keepdims=True)).astype(np.float32)
    front, new = gaps[:10], gaps[10:] * np.float32(1.1)
    rays, (reach, covered) = reciprocal_directions(objectives, 2048), np.zeros((2, 2048), "f")
    ray_gains.cover(front, rays, reach, covered)
    ray_gains.mean_gains(new[:, None].copy(), rays, covered, reach, found := np.empty(6))
    origin = np.zeros(objectives)
    volumes = [moocore.hypervolume(-np.vstack([front, each]), ref=origin) for each in new]
    expected = np.array(volumes) - moocore.hypervolume(-front, ref=origin)
    assert found / found.sum() == pytest.approx(expected / expected.sum(), abs=0.01)


def test_a_linear_output_at_crowded_designs_is_predicted_exactly():
    rng = np.random.default_rng(0)
    x = rng.random((200, 2)) - 0.5
    x[10:, 1] = -0.5
    process = GaussianProcess(2, noisy=False)
    process.logs = np.log([0.17, 2e-5, 3e6, 0.4, 1e-9, 1])  # as tuning leaves them
    process.condition(exact(x, x[:, 0]), x[:2] / 2)
    assert process.predict(np.array([[0.2], [0.1]]))[0] == pytest.approx(0.2, abs=1e-4)


def test_many_designs_at_the_least_value_do_not_bring_a_logarithm():
    assert not fitted(lambda x: np.exp(3 * x[:, 1]) * x[:, 0].clip(0), 60).warp.centre < 0
