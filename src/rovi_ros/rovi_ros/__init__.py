"""What rovi's Python nodes share: their life cycle, parameters, state, TF and subscriptions."""

from rovi_core.exports import lazy_exports

_MODULES = {
    "Frames": "frames",
    "LATCHED": "qos",
    "MissingTransformError": "frames",
    "Parameters": "parameters",
    "SENSOR_INPUT": "qos",
    "SensorSubscription": "subscriptions",
    "StateReporter": "state",
    "run_node": "run",
}
__all__ = list(_MODULES)
__getattr__ = lazy_exports(__name__, _MODULES)
