"""A pretrained detector that finds and names things in a colour image, on the CPU.

Only this file needs PyTorch and Transformers, and only once a `Detector` is made.
"""

from importlib import import_module
from pathlib import Path

import numpy as np

from rovi_core.arrays import Array
from rovi_core.errors import InputError
from rovi_objects.naming.regions import MAX_REGIONS, ImageRegion

DEFAULT_MODEL = "PekingU/rtdetr_v2_r18vd"
"""Apache-2.0. By its authors' figures on COCO, it is better than DETR at half the size."""

_LEAST_SCORE = 0.7
"""A wrong name is worse than a number."""


class Detector:
    """`model` is an object detector of Transformers: its name on the Hugging Face hub, or a folder.

    Only safetensors weights are loaded, and no code of the model's own is run.
    """

    def __init__(self, model: str | Path = DEFAULT_MODEL) -> None:
        try:
            self._torch, library = import_module("torch"), import_module("transformers")
        except ImportError as error:
            raise InputError(
                f"naming by a model needs {error.name}; pip install torch transformers timm"
            ) from None
        source = str(Path(model).expanduser()) if str(model).startswith("~") else str(model)
        try:
            self._processor = library.AutoImageProcessor.from_pretrained(
                source, trust_remote_code=False
            )
            self._model = library.AutoModelForObjectDetection.from_pretrained(
                source, use_safetensors=True, trust_remote_code=False
            ).eval()
        except Exception as error:  # the hub and each architecture fail in their own ways
            cause = next(iter(str(error).strip().splitlines()), type(error).__name__)
            raise InputError(f"cannot load the detector '{model}': {cause}") from None

    def detect(self, bgr: Array) -> list[ImageRegion]:
        """A box with a name for each thing in the 8-bit image `bgr`, the surest first."""
        inputs = self._processor(images=np.ascontiguousarray(bgr[..., ::-1]), return_tensors="pt")
        with self._torch.inference_mode():
            outputs = self._model(**inputs)
        (found,) = self._processor.post_process_object_detection(
            outputs, threshold=_LEAST_SCORE, target_sizes=[(1, 1)]
        )
        names = self._model.config.id2label
        rows = zip(*(found[key].tolist() for key in ("scores", "labels", "boxes")), strict=True)
        return [
            ImageRegion(names[label], np.reshape(box, (2, 2)).clip(0, 1), score)
            for score, label, box in sorted(rows, reverse=True)[:MAX_REGIONS]
        ]
