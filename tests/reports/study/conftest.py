import pytest

from blockshop.orchestration.store import integrity


@pytest.fixture(scope="module")
def made_up_costs():
    """Lets a store hold costs that its sequences do not give, so that a report's figures can be worked out on paper."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(integrity, "wrong_results", lambda _: iter(()))
        yield
