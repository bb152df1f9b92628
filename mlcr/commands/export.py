from collections.abc import Sequence
from pathlib import Path
from typing import Literal


def export(
    *,
    output: str,
    checkpoint: str | None = None,
    format: Literal["torchscript", "pt2", "onnx"] = "torchscript",
    head_only: bool = False,
    overwrite: bool = False,
    allow_import: Sequence[str] = (),
) -> None:
    """Write a model that runs without mlcr, with its tokeniser.

    model(input_ids, attention_mask) gives one score per text, with padding on the right.

    Args:
        output: The folder for model.pt, model.pt2 or model.onnx.
        checkpoint: A trained checkpoint; by default the detector that ships.
        format: The file format.
        head_only: Leave the proxy out; the model then takes token scores and their mask.
        overwrite: Replace a model that is in the folder.
        allow_import: Import paths of detector classes that the checkpoint may load.
    """
    from mlcr.export import bundle
    from mlcr.inference import api

    detector = api.load(checkpoint, allow_import=allow_import)
    print(bundle.export(detector, Path(output), format, head_only, overwrite))
