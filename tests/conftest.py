import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def quiet_blas():
    """On the references' small matrices, BLAS threads only spin."""
    with threadpool_limits(1):
        yield
