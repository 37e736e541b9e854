import pytest


@pytest.fixture(params=["heyoka", "scipy"])
def backend(request):
    if request.param == "heyoka":
        pytest.importorskip("heyoka")
    return request.param
