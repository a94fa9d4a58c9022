from pkgutil import resolve_name

import pytest

from blockshop.orchestration.executors import worker


class NoProcess:
    def __init__(self, environment):
        pass

    def call(self, function, *arguments, deadline):
        return resolve_name(function)(*arguments)

    def close(self):
        pass


@pytest.fixture(scope="module")
def workers_in_this_process():
    """For tests of what a sweep plans and stores. A worker's process takes a second to start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(worker, "Process", NoProcess)
        yield
