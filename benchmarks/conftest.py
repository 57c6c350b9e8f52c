import importlib.metadata

import pytest

from fastjrra_kernels.runtime.threads import available_threads

from . import networks
from .sizes import SIZES
from .timing import Case, now

_LIBRARIES = ("numba", "numpy", "scipy", "casadi")


def pytest_addoption(parser):
    parser.addoption("--size", choices=list(SIZES), default="full")


def pytest_generate_tests(metafunc):
    size = SIZES[metafunc.config.getoption("size")]
    values = {
        "network": size.networks,
        "any_network": size.networks + size.more_networks,
        "nodes": size.series,
        "growth_nodes": size.growth,
        "demands": size.many_demands,
        "links": size.read_links,
    }
    for name in values.keys() & metafunc.fixturenames:
        metafunc.parametrize(name, values[name])


def pytest_collection_modifyitems(items):
    for item in items:
        group = item.path.stem.removeprefix("test_")
        item.add_marker(pytest.mark.benchmark(group=group, timer=now))


def pytest_benchmark_update_json(config, output_json):
    size = config.getoption("size")
    output_json["scope"] = {
        "size": size,
        "published": networks.is_published(SIZES[size].networks[0]),
        "threads": available_threads(),
        "libraries": {name: importlib.metadata.version(name) for name in _LIBRARIES},
    }


@pytest.fixture(scope="session")
def size(request):
    return SIZES[request.config.getoption("size")]


@pytest.fixture
def case(benchmark, size):
    return Case(benchmark, size.seconds_per_case)
