import pytest


@pytest.fixture
def make_bench():
    pytest.importorskip("pymavlink", reason="pymavlink is not installed")
    from px4.bench import Bench

    benches = []

    def make(**options):
        benches.append(Bench(**options))
        return benches[-1]

    yield make
    for made in benches:
        made.close()


@pytest.fixture
def bench(make_bench):
    """Three stand-ins on their pads: see `bench.Bench`."""
    return make_bench()
