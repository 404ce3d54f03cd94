import pytest

from gamutcli._kernels import library
from gamutcli._kernels.build import LEVELS


@pytest.fixture(autouse=True, params=LEVELS)
def level(request, monkeypatch):
    """Each test here runs with each build that this processor can run."""
    monkeypatch.setenv("GAMUTMAP_KERNELS", request.param)
    library.cache_clear()
    found = library()
    request.addfinalizer(library.cache_clear)
    if found is None or found.level != request.param:
        pytest.skip(f"no {request.param} kernels run here")
