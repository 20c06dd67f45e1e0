"""What a launcher has to start."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rovi_ros.names import join


@dataclass(frozen=True)
class NodeSpec:
    """How to start one node, whichever launcher does it."""

    name: str
    package: str
    executable: str
    component: str = ""
    parameter_files: tuple[Path, ...] = ()
    parameters: dict[str, Any] = field(default_factory=dict)
    """These win over the files."""
    remappings: tuple[tuple[str, str], ...] = ()
    arguments: tuple[str, ...] = ()
    namespace: str = "/"

    @property
    def full_name(self) -> str:
        return join(self.namespace, self.name)


@dataclass(frozen=True)
class StackPlan:
    """All that a stack starts, once its launch arguments are resolved."""

    nodes: list[NodeSpec]
    """Sources first."""
    rviz_config: Path | None
    use_sim_time: bool
    namespace: str = "/"
    environment: dict[str, str] = field(default_factory=dict)
    """Variables to add for every process."""
    viewer: NodeSpec | None = None
    """RViz, if it was asked for."""
    notes: list[str] = field(default_factory=list)
    """What the user should be told at the start."""
    respawn: bool = False
    shared_processes: dict[str, list[NodeSpec]] = field(default_factory=dict)
    """The components of each container that is to be started, by its name."""
    container: str = ""
    """The full name of the user's own container."""
    guests: list[NodeSpec] = field(default_factory=list)
    """The components to load into that."""
