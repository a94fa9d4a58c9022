"""All that leans on Ray's private parts. pyproject.toml caps Ray's version for this file's sake."""

import re
from contextlib import suppress
from importlib import reload

_AGENT = re.compile(r"agent(/main)?\.py|ray::\w+Agent")  # its command, before and after it has renamed itself


def reread_environment() -> None:
    """Ray remembers its switches and its token, and a program may use another Ray before or after ours."""
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader

    reload(ray_constants)
    AuthenticationTokenLoader.instance().reset_cache()


def free_resources() -> dict[str, dict[str, float]] | None:
    """What nothing has reserved, by the id of each node. Ray's public call gives only the sum over all nodes.

    The figures lag by a fraction of a second. A driver that has joined through Ray Client gets None.
    """
    import ray
    from ray._private.state import available_resources_per_node

    if ray.util.client.ray.is_connected():
        return None
    return available_resources_per_node()


def agent_process_ids() -> list[int]:
    """Of the agents that the Ray in this process has started."""
    import psutil  # Ray brings it

    agents = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if process.parent().name() == "raylet" and _AGENT.search(str(process.cmdline())):
                agents.append(process.pid)
    return agents
