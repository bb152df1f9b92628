"""Finds and loads pretrained models, asking the network only for what is not on disk."""

import hashlib
import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mlcr.errors import UserError, first_line

log = logging.getLogger(__name__)
NETWORK_TIMEOUT = 10
_MODEL_FILES = (".json", ".txt", ".model", ".safetensors", ".bin")


@dataclass(frozen=True)
class Pretrained:
    """A model at one revision: a hub commit, or a fingerprint of a folder's files."""

    name: str
    revision: str
    config_file: Path

    def config(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.config_file.read_bytes()))
        except (ValueError, TypeError) as error:
            raise UserError(f"cannot load the model {self.name}: its config.json is damaged") from error

    def tokenizer(self) -> Any:
        tokenizer = self._load("AutoTokenizer", split_special_tokens=True)
        # Given no tokeniser files, transformers builds one that knows only its special tokens.
        if len(tokenizer) <= len(tokenizer.all_special_ids) + 1:
            tokenizer = self._download(
                "AutoTokenizer", "it has no tokeniser files", split_special_tokens=True
            )
        return tokenizer

    def model(self, auto_class: str = "AutoModelForCausalLM", **options: Any) -> Any:
        """The model in float32, frozen."""
        import torch

        model, report = self._load(auto_class, dtype=torch.float32, output_loading_info=True, **options)
        if report["missing_keys"]:
            raise UserError(
                f"cannot load the model {self.name}: it has no weights for {min(report['missing_keys'])}"
            )
        return model.eval().requires_grad_(False)

    def _load(self, auto_class: str, **options: Any) -> Any:
        try:
            return _from_pretrained(
                auto_class, str(self.config_file.parent), local_files_only=True, **options
            )
        except Exception as error:  # Loaders fail in many types, down to a bare Exception from Rust.
            return self._download(auto_class, first_line(error), **options)

    def _download(self, auto_class: str, failure: str, **options: Any) -> Any:
        if Path(self.name).is_dir():
            raise UserError(f"cannot load the model {self.name}: {failure}")
        _ask_hub(self.name, self.revision)
        log.info("downloading the %s of %s", "tokeniser" if "Token" in auto_class else "weights", self.name)
        try:
            return _from_pretrained(auto_class, self.name, revision=self.revision, **options)
        except Exception as error:
            raise UserError(f"cannot load the model {self.name}: {first_line(error)}") from error


def _from_pretrained(auto_class: str, name: str, **options: Any) -> Any:
    import transformers

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    return getattr(transformers, auto_class).from_pretrained(name, trust_remote_code=False, **options)


def locate(name: str, revision: str | None = None) -> Pretrained:
    """Pin a folder or hub id to a revision, without loading the model."""
    folder = Path(name).expanduser()
    if folder.is_dir():
        if not (folder / "config.json").is_file():
            raise UserError(f"cannot load the model {name}: the folder has no config.json")
        found = _fingerprint(folder)
        if revision not in (None, found):
            raise UserError(f"the model in {name} is not the one that this checkpoint was trained with")
        return Pretrained(str(folder.resolve()), found, folder.resolve() / "config.json")
    if name.startswith((".", "/", "~")) or name.count("/") > 1 or folder.exists():
        raise UserError(f"cannot load the model {name}: no such folder")

    import huggingface_hub

    try:
        path = huggingface_hub.try_to_load_from_cache(name, "config.json", revision=revision)
    except ValueError as error:
        raise UserError(f"cannot load the model {name!r}: it is neither a folder nor a hub id") from error
    if not isinstance(path, str):
        _ask_hub(name, revision)
        path = huggingface_hub.hf_hub_download(name, "config.json", revision=revision)
    return Pretrained(name, Path(path).parent.name, Path(path))


def _ask_hub(name: str, revision: str | None) -> None:
    """One request with no retries: the hub's client would retry for minutes."""
    import huggingface_hub
    from huggingface_hub.errors import HfHubHTTPError

    try:
        url = huggingface_hub.hf_hub_url(name, "config.json", revision=revision)
        huggingface_hub.get_hf_file_metadata(url, timeout=NETWORK_TIMEOUT)
    except HfHubHTTPError as error:
        raise UserError(
            f"cannot load the model {name}: it is not a folder, and the hub does not serve it "
            f"(HTTP {error.response.status_code})"
        ) from error
    except Exception as error:
        raise UserError(
            f"cannot load the model {name}: it is not downloaded, and the hub cannot be reached "
            f"({first_line(error)})"
        ) from error


def _fingerprint(folder: Path) -> str:
    """A digest of the model's files. Those over 64 MiB are sampled at 1,024 evenly spaced places."""
    digest, block = hashlib.sha256(), 1 << 16
    for path in sorted(folder.iterdir()):
        if path.suffix in _MODEL_FILES and path.is_file():
            size = path.stat().st_size
            digest.update(f"{path.name}:{size}".encode())
            with path.open("rb") as file:
                for offset in range(0, size, max(block, size // 1024)):
                    file.seek(offset)
                    digest.update(file.read(block))
    return digest.hexdigest()[:40]
