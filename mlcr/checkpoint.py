"""The checkpoint format: tensors and plain values only, so that loading one runs no code."""

import io
import pickle
import zipfile
from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import torch

from mlcr import __version__, atomic
from mlcr.calibration import Calibration
from mlcr.config import Config
from mlcr.data import limits
from mlcr.detectors import DETECTORS
from mlcr.errors import UserError, first_line
from mlcr.head import Head

FORMAT_VERSION = 1
MOST_DIGESTS = 20_000


def header(config: Config) -> dict[str, Any]:
    return {"mlcr_format": FORMAT_VERSION, "mlcr_version": __version__, "config": asdict(config)}


def write(content: dict[str, Any], path: Path) -> None:
    buffer = io.BytesIO()
    torch.save(content, buffer)
    atomic.write(path, buffer.getvalue())


def read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise UserError(
            f"{path} is a folder, not a checkpoint" if path.is_dir() else f"{path}: no such checkpoint"
        )
    with path.open("rb") as file:
        if file.read(2) not in (b"PK", b"P", b""):
            raise UserError(f"{path} is not an mlcr checkpoint")
    try:
        limits.check_archive(path, path)
        with zipfile.ZipFile(path) as archive:
            names = {name.partition("/")[2] for name in archive.namelist()}
            if archive.testzip() is not None:  # torch does not check the archive's checksums.
                raise zipfile.BadZipFile
        if "data.pkl" not in names or "constants.pkl" in names:
            raise UserError(f"{path} is not an mlcr checkpoint")
        content = torch.load(path, map_location="cpu", weights_only=True)
    except UserError:
        raise
    except pickle.UnpicklingError as error:
        raise UserError(
            f"{path} is not an mlcr checkpoint: it holds pickled objects, which could run code"
        ) from error
    except Exception as error:
        raise UserError(f"the checkpoint {path} is cut short or damaged") from error
    if not isinstance(content, dict) or not isinstance(content.get("mlcr_format"), int):
        raise UserError(f"{path} is not an mlcr checkpoint")
    if content["mlcr_format"] > FORMAT_VERSION:
        raise UserError(
            f"{path} has the newer format version {content['mlcr_format']}, and this mlcr reads up to "
            f"{FORMAT_VERSION}; upgrade mlcr"
        )
    return content


@dataclass
class Checkpoint:
    """A trained head, and what it needs to be used and judged. The proxy is named, not stored.

    Attributes:
        trained_on: Digests of up to `MOST_DIGESTS` train texts, to notice them in other data.
        test_digest: A digest of the run's test split, to notice that its data has changed.
    """

    config: Config
    head: Head
    calibration: Calibration | None = None
    trained_on: set[int] = field(default_factory=set)
    test_digest: int | None = None

    def save(self, path: Path) -> None:
        content = header(self.config) | {
            "state_dict": {f"head.{name}": value.cpu() for name, value in self.head.state_dict().items()},
            "calibration": asdict(self.calibration) if self.calibration else None,
            "trained_on": torch.tensor(sorted(self.trained_on)[:MOST_DIGESTS], dtype=torch.long),
            "test_digest": self.test_digest,
        }
        write(content, path)

    @classmethod
    def load(cls, path: str | Path, allow_import: Collection[str] | str = ()) -> "Checkpoint":
        """`allow_import` names the detector classes that the checkpoint may import."""
        content = read(Path(path).expanduser())
        allowed = [allow_import] if isinstance(allow_import, str) else allow_import
        try:
            config = Config.from_dict(content["config"])
            if (name := config.model.detector) not in (*DETECTORS, *allowed):
                raise UserError(
                    f"its detector is the class {name}, and importing that runs its code; "
                    f"if you trust it, pass --allow_import {name}"
                )
            head = Head(config.model).eval()
            head.load_state_dict({k.removeprefix("head."): v for k, v in content["state_dict"].items()})
            calibration = Calibration(**content["calibration"]) if content.get("calibration") else None
            trained_on = set(content["trained_on"].tolist()) if "trained_on" in content else set()
        except UserError as error:
            raise UserError(f"{path}: {error}") from error
        except (KeyError, TypeError, AttributeError, RuntimeError, ValueError) as error:
            raise UserError(f"the checkpoint {path} is damaged ({first_line(error)})") from error
        return cls(config, head, calibration, trained_on, content.get("test_digest"))
