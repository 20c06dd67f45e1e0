"""The nodes that show a stack to people."""

from pathlib import Path

from rovi_bringup.stacks.mobile import BASE_FRAME
from rovi_bringup.stacks.options import Options, camera_topic
from rovi_bringup.stacks.plan import NodeSpec
from rovi_core.config.documents import read_document
from rovi_ros.names import join


def web_nodes(options: Options) -> list[NodeSpec]:
    camera = next(iter(options.serials))
    parameters = {"stack": options.text["stack"], "camera": camera}
    remappings = tuple(
        (f"{camera}/depth/{topic}", camera_topic(options, camera, "depth", topic))
        for topic in options.robot.topics.get(camera, ())
    )
    web = NodeSpec("web", "rovi_web", "web_server", parameters=parameters, remappings=remappings)
    return [web] if options.web else []


def rviz_node(view: Path, options: Options) -> NodeSpec:
    """A view has relative topics and the default cameras, for which the user's stand in turn."""
    remappings = []
    for display in read_document(view)["Visualization Manager"]["Displays"]:
        topics = [display["Topic"]["Value"]] if "Topic" in display else []
        if depth := display.get("Depth Map Topic"):
            # RViz derives this name from the image's, and always makes it absolute.
            topics += [depth, join(depth.rpartition("/")[0], "camera_info")]
        remappings += [(topic, _actual_topic(topic, options)) for topic in topics]
    clock = {"use_sim_time": options.use_sim_time}
    words = ["-d", str(view)]
    if options.robot.base_frame != BASE_FRAME:
        words += ["-f", options.robot.base_frame]
    return NodeSpec("rviz", "rviz2", "rviz2", "", (), clock, tuple(remappings), tuple(words))


def _actual_topic(topic: str, options: Options) -> str:
    defaults, words = options.stack["cameras"], topic.strip("/").split("/")
    cameras = dict(zip(defaults, options.serials, strict=False))
    if options.stack["nodes"].get(words[0], {}).get("per_camera"):
        return join(options.namespace, *(new for old, new in cameras.items() if new != old), topic)
    if words[0] in cameras and len(words) == 3:
        return camera_topic(options, cameras[words[0]], *words[1:])
    return join(options.namespace, *(cameras.get(word, word) for word in words))
