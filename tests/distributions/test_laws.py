import numpy as np
import pytest
from scipy import stats

from incdist_cli.distributions import laws

TWINS = [
    (laws.gamma(0.7, 3), stats.gamma(0.7, scale=3)),
    (laws.inverse_gamma(2.5, 0.1), stats.invgamma(2.5, scale=0.1)),
    (laws.beta(25, 1), stats.beta(25, 1)),
    (laws.normal(-2, 3), stats.norm(-2, 3)),
    (laws.lognormal(9, 1.5), stats.lognorm(1.5, scale=np.exp(9))),
    (laws.uniform(-1, 4), stats.uniform(-1, 5)),
]
RANKS = np.array([0, 1e-12, 0.01, 0.5, 0.9, 1 - 1e-9, 1])


@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=[twin.dist.name for _, twin in TWINS])
def test_each_prior_is_scipys(ours, theirs):
    inside = theirs.ppf(RANKS[1:-1])
    anywhere = np.array([-np.inf, -5, 0, *inside, 1e9, np.inf])
    assert ours.support() == theirs.support()
    for name, values in (("ppf", RANKS), ("isf", RANKS), ("cdf", anywhere), ("sf", anywhere), ("logpdf", inside)):
        np.testing.assert_allclose(getattr(ours, name)(values), getattr(theirs, name)(values), rtol=1e-12)
