"""The formulas behind the changes of tissue, each against a plain form of it or against SciPy.

The constants are written out as docs/method.md gives them.
"""

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from scipy.spatial.distance import cdist

from stnlive.detection.changes import RowChange, find_changes, split
from stnlive.detection.depth_embedding import DepthEmbedding, embed_along_depth, in_own_scatter
from stnlive.detection.separation import separation

PATHS = 6


def left_out_scores(upper, lower):
    """Return each site's place along the discriminant of all the others, the upper ones first."""
    ridge = ridge_of(upper, lower)
    return np.array(
        [place(site, np.delete(upper, n, 0), lower, ridge) for n, site in enumerate(upper)]
        + [place(site, upper, np.delete(lower, n, 0), ridge) for n, site in enumerate(lower)]
    )


def ridge_of(upper, lower):
    return 0.6 / 0.4 * np.mean(len(upper) * upper.var(axis=0) + len(lower) * lower.var(axis=0))


def place(sites, upper, lower, ridge):
    scatter = sum(len(side) * np.cov(side.T, ddof=0) for side in (upper, lower))
    difference = lower.mean(axis=0) - upper.mean(axis=0)
    direction = linalg.solve(scatter + ridge * np.eye(PATHS), difference)
    return (sites - upper.mean(axis=0)) @ direction / (difference @ direction) - 0.5


def cohens_d(upper, lower):
    scores = left_out_scores(upper, lower)
    t = stats.ttest_ind(scores[len(upper) :], scores[: len(upper)]).statistic
    return t * np.sqrt(1 / len(upper) + 1 / len(lower))


def noise(*lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.normal(size=(length, PATHS)) for length in lengths]


def changes_of(stretches, levels=None, phis=None, weight=1.0, sites_per_group=1):
    """Return the changes, where the embedding proposes these stretches of paths."""
    lengths = [len(stretch) for stretch in stretches]
    count = sum(lengths)
    phi = np.repeat(phis or 20.0 * np.arange(len(lengths)), lengths)
    embedding = DepthEmbedding(
        first_rows=[sites_per_group * group for group in range(count + 1)],
        paths=np.concatenate(stretches),
        weight=np.ones(count) * weight,
        phi=np.column_stack([phi, np.zeros(count)]),
    )
    level = np.repeat(levels or [0.5] * len(lengths), lengths)
    return find_changes(embedding, level.repeat(sites_per_group))


def rows_of(changes):
    return [change.row for change in changes]


def test_a_separation_is_cohens_d_of_the_scores_and_places_other_sites_on_their_scale():
    upper, lower, others = noise(5, 9, 3)
    lower += 1
    found = separation(upper, lower)
    assert found.sds == pytest.approx(cohens_d(upper, lower))
    assert found.score(others) == pytest.approx(place(others, upper, lower, ridge_of(upper, lower)))


@pytest.mark.parametrize(
    ("lengths", "levels", "needed_sds"),
    [
        ((4, 20), [0.5, 0.5], 1.6 + 6 / 4),
        ((20, 3), [0.5, 0.5], 1.6 + 6 / 3),
        ((12, 12), [0.5, 0.5], 1.6 + 6 / 12),
        pytest.param((4, 20), [0.16, 0.5], 1.6 + 6 / 4, id="nearly quiet"),
        pytest.param((4, 20), [0.14, 0.5], 1.5, id="quiet above"),
        pytest.param((4, 20), [0.5, 0.14], 1.5, id="quiet below"),
    ],
)
def test_a_change_is_firm_from_the_separation_that_its_shorter_side_needs(
    lengths, levels, needed_sds
):
    upper, lower = noise(*lengths)
    gap = optimize.brentq(lambda gap: cohens_d(upper, lower + gap) - needed_sds, 0, 10, xtol=1e-4)
    assert changes_of([upper, lower + 0.99 * gap], levels) == []
    (change,) = changes_of([upper, lower + 1.01 * gap], levels)
    assert change.row == len(upper)
    assert change.strength == pytest.approx(cohens_d(upper, lower + 1.01 * gap))


@pytest.mark.parametrize(
    ("levels", "rows"), [([0, 0.19, 0], []), ([0, 0.2, 0], [6, 12]), ([0, 0.19, 0.5], [12])]
)
def test_one_side_of_a_change_must_have_cells(levels, rows):
    top, middle, bottom = noise(6, 6, 6)
    assert rows_of(changes_of([top, middle + 5, bottom + 30], levels)) == rows


def test_two_stretches_of_three_are_the_least_that_make_a_change():
    upper, lower = noise(3, 3)
    assert changes_of([upper, lower + 20], sites_per_group=2) == [
        RowChange(
            row=6, top_row=4, bottom_row=7, strength=pytest.approx(cohens_d(upper, lower + 20))
        )
    ]


@pytest.mark.parametrize(("step", "edges"), [(3.9, [0, 8]), (4.1, [0, 4, 8])])
def test_a_further_stretch_must_explain_32(step, edges):
    # A step between two runs of four explains twice its square.
    assert split(np.repeat([[0], [step]], 4, axis=0), np.ones(8)) == edges


@pytest.mark.parametrize(("odd", "edges"), [(4.8, [0, 5]), (5.1, [0, 1, 2, 5])])
def test_one_odd_site_makes_two_further_stretches_and_must_explain_64(odd, edges):
    # One site among five explains 4/5 of its squared distance from the others: 62.0 and 66.2.
    assert split(np.array([[-4], [odd], [-4], [-4], [-4]]), np.ones(5)) == edges


@pytest.mark.parametrize(
    ("levels", "rows"), [([0.2, 0.59], []), ([0.2, 0.61], [4]), ([0.31, 5], []), ([0.29, 5], [4])]
)
def test_a_step_in_level_proposes_a_change_in_tenths_and_counts_up_to_its_cap(levels, rows):
    upper, lower = noise(4, 4)
    found = changes_of([upper, lower + 20], levels, phis=[0, 0], sites_per_group=2)
    assert rows_of(found) == [2 * row for row in rows]


@pytest.mark.parametrize("alike", [0, 1, 2])
def test_alike_neighbours_are_merged_and_the_other_changes_are_judged_again(alike):
    steps = np.insert([5, 5], alike, 0)
    stretches = [
        paths + mean for paths, mean in zip(noise(5, 6, 7, 8), np.cumsum([0, *steps]), strict=True)
    ]
    rows = np.delete([5, 11, 18], alike).tolist()
    top, middle, bottom = np.split(np.concatenate(stretches), rows)
    found = changes_of(stretches)
    assert rows_of(found) == rows
    strengths = [cohens_d(top, middle), cohens_d(middle, bottom)]
    assert [change.strength for change in found] == pytest.approx(strengths)


@pytest.mark.parametrize(("odd_phis", "row"), [((19, 19), 8), ((11, 11), 10), ((14, 16), 9)])
def test_sites_that_were_set_aside_join_the_nearer_stretch(odd_phis, row):
    upper, first, second, lower = noise(8, 1, 1, 8)
    # The stretches lie at 2 and 28, so their middle is at 15.
    (change,) = changes_of([upper, first + 5, second + 5, lower + 10], phis=[2, *odd_phis, 28])
    assert change.row == row
    assert change.top_row < row <= change.bottom_row


@pytest.mark.parametrize("gap", [1.0, 3.0], ids=["faint", "clear"])
@pytest.mark.parametrize("seed", range(4))
def test_the_interval_holds_the_middle_92_percent_of_the_posterior(seed, gap):
    upper, between, lower = noise(50, 2, 50, seed=seed)
    between += gap / 2
    lower += gap
    # Short sites say little, which spreads the posterior over many of them.
    weight = np.random.default_rng(seed).uniform(0.01, 0.04, 102) / gap
    (change,) = changes_of([upper, between, lower], phis=[0, 400, 1000], weight=weight)

    scores = left_out_scores(upper, lower)
    scores = np.insert(scores, 50, place(between, upper, lower, ridge_of(upper, lower)))
    scatter = max(1 / cohens_d(upper, lower), 0.2)
    as_upper, as_lower = (weight * stats.t.logpdf(scores, 4, at, scatter) for at in (-0.5, 0.5))
    rows = np.arange(1, 102)
    likelihood = np.exp([as_upper[:row].sum() + as_lower[row:].sum() for row in rows])
    posterior = stats.rv_discrete(values=(rows, likelihood / likelihood.sum()))
    highest, lowest = posterior.interval(0.92)
    assert lowest - highest > 20
    assert (change.top_row, change.row, change.bottom_row) == (highest - 1, 52, lowest)


def test_the_scatter_of_a_coordinate_comes_from_its_steps():
    # The steps are 2 and 2, then 6 and -8: half their mean squares are 2 and 25.
    coordinates = np.array([[0.0, 1], [2, 7], [4, -1]])
    assert in_own_scatter(coordinates) == pytest.approx(coordinates / [2**0.5, 5])


def test_near_sites_are_averaged_by_their_lengths_and_short_groups_count_for_less():
    depth_mm = np.array([5, 4.9, 4.86, 4.84, 4, 4])
    used_s = np.array([1, 2, 1, 0.5, 0.5, 1])
    paths = np.array([[4, 0], [1, 0], [2, 8], [7, 7], [9, 3], [0, 0]], np.float32)
    found = embed_along_depth(depth_mm, used_s, paths, log_rms=np.arange(6.0))
    assert found.first_rows == [0, 3, 4, 6]
    assert found.paths.tolist() == [[2, 2], [7, 7], [3, 1]]
    assert found.weight.tolist() == [1, 0.25, 0.75]
    assert found.by_row().tolist() == found.phi[[0, 0, 0, 1, 2, 2]].tolist()


@pytest.mark.parametrize("level_sign", [1, -1])
def test_the_embedding_is_the_diffusion_map_of_distances_under_the_shrunk_increments(level_sign):
    rng = np.random.default_rng(0)
    tissues = np.repeat(rng.normal(0, 2, (3, PATHS)), [8, 10, 6], axis=0)
    paths = (tissues + rng.normal(size=(24, PATHS)) * np.arange(1, PATHS + 1) / 3).astype("f4")
    depth_mm = np.linspace(8, -4, 24)
    level = level_sign * tissues[:, 0]

    increments = np.diff(paths.astype(float), axis=0)
    covariance = increments.T @ increments / 23
    shrunk = 0.3 * covariance + 0.7 * covariance.diagonal().mean() * np.eye(PATHS)
    distances = cdist(paths, paths, "mahalanobis", VI=linalg.inv(shrunk)) ** 2
    affinity = np.exp(-distances / distances[~np.eye(24, dtype=bool)].mean())
    phi = linalg.eigh(affinity, np.diag(affinity.sum(axis=1)))[1][:, [-2, -3]]
    phi /= np.sqrt(np.mean(np.diff(phi, axis=0) ** 2, axis=0) / 2)
    phi *= np.sign([np.corrcoef(phi[:, 0], level)[0, 1], np.corrcoef(phi[:, 1], depth_mm)[0, 1]])

    found = embed_along_depth(depth_mm, np.full(24, 4.0), paths, level)
    assert found.phi == pytest.approx(phi, abs=1e-3)


def test_one_site_lies_at_zero_and_two_lie_one_step_apart():
    def phi(count):
        paths = np.eye(count, PATHS, dtype="f4")
        return embed_along_depth(
            -np.arange(count, dtype=float), np.ones(count), paths, np.arange(count, dtype=float)
        ).phi

    assert phi(1).tolist() == [[0, 0]]
    assert phi(2) == pytest.approx(np.array([[-(0.5**0.5), 0], [0.5**0.5, 0]]))
