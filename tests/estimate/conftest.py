import pytest

import epijoint


@pytest.fixture(scope="session")
def triangles():
    """The paper's design: three clusters of three, A1 to C3."""
    return epijoint.simulate("paper", seed=2)


@pytest.fixture(scope="session")
def clusters():
    return epijoint.simulate("clusters", seed=41)


@pytest.fixture(scope="session")
def fit(clusters):
    return epijoint.estimate(clusters.counts, "covid-19")
