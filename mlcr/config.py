"""The settings of a run. Each class is a section of the YAML file, and each field a key."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar, get_args

from mlcr.errors import UserError, unknown

Precision = Literal["auto", "fp32", "bf16"]
Variant = Literal["base", "m", "mult", "rules", "conjunction"]
GPT2 = "openai-community/gpt2"
T = TypeVar("T")


def build(kind: type[T], values: Mapping[str, Any], section: str) -> T:
    """A section from plain values. An unknown key is an error that names it."""
    known = [f"{section}.{item.name}" for item in fields(kind)]  # type: ignore[arg-type]
    for key in values:
        if f"{section}.{key}" not in known:
            raise unknown("key", f"{section}.{key}", known)
    try:
        return kind(**values)
    except TypeError as error:
        raise UserError(f"{section}: {error}") from error


def require_at_least(minimum: int, **values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not value >= minimum:
            raise UserError(f"{name} must be at least {minimum}, not {value}")


@dataclass
class ReadOptions:
    """How to read a file, where that cannot be told from the file.

    Args:
        text_column: The column that holds the text.
        id_column: The column that names each text.
        label_column: The column that says who wrote it.
        human_label: The label that means human. Every other label then means machine.
        encoding: The encoding of files that are not UTF-8, UTF-16 or Windows-1252.
        input_format: Read files as this, whatever their extension: txt, csv, tsv, json, jsonl, ...
    """

    text_column: str | None = None
    id_column: str | None = None
    label_column: str | None = None
    human_label: int | bool | str | None = None
    encoding: str | None = None
    input_format: str | None = None


@dataclass
class Source:
    """An entry of `data.source` with settings of its own."""

    path: str
    limit: int | None = None
    human_limit: int | None = None
    generators: list[str] | None = None
    corpus: str | None = None
    domain: str | None = None
    max_words: int | None = None
    whole_sentences: bool = False
    typos: float = 0.0


@dataclass
class DataConfig(ReadOptions):
    """The labelled texts.

    Args:
        source: A file, folder, URL or hub id, or a list of them.
        root: The folder in which relative sources lie.
        train_on: The generators in the train and validation splits; null for all.
        split: The shares of the train, validation and test splits.
        limit: At most this many texts per generator, the same ones for every seed.
        human_limit: At most this many human texts, in place of `limit`.
        generator_column: The column that names the model that wrote a text.
        group_column: The column whose equal values must stay in one split.
        normalise: Undo disguises, and unify Unicode forms, quotes and white space.
    """

    source: list[dict[str, Any] | str] | str | None = None
    root: str | None = None
    train_on: list[str] | str | None = None
    split: list[float] = field(default_factory=lambda: [0.10, 0.45, 0.45])
    limit: int | None = None
    human_limit: int | None = None
    generator_column: str | None = None
    group_column: str | None = None
    normalise: bool = True

    def __post_init__(self) -> None:
        if isinstance(self.train_on, str):
            self.train_on = [self.train_on]
        if len(self.split) != 3 or min(self.split) <= 0 or not abs(sum(self.split) - 1) < 1e-6:
            raise UserError(f"data.split must be three positive shares that add up to 1, not {self.split}")
        require_at_least(1, **{"data.limit": self.limit, "data.human_limit": self.human_limit})

    def sources(self) -> list[Source]:
        if not self.source:
            raise UserError("no data: set data.source to a file, folder, URL or hub id")
        entries = self.source if isinstance(self.source, list) else [self.source]
        return [Source(e) if isinstance(e, str) else build(Source, e, "data.source") for e in entries]


@dataclass
class ModelConfig:
    """The detector and its head.

    Args:
        detector: A name from docs/detectors.md, or the import path of your own class.
        variant: base; m (local layer); mult (local and global); or, for ablations, rules (global
            layer alone) and conjunction (mult with full-conjunction rules).
        proxy: The causal language model that scores tokens: a hub id or a folder.
        second_proxy: The second model of the two-model detectors.
        max_tokens: Score only the first so many tokens of each text.
        precision: auto is bf16 where the processor has it, else fp32.
        t0: The position around which token scores start to be trusted.
        iterations: Mean-field steps.
        buckets: Buckets per rule statistic.
        options: Arguments of the detector's class.
        revisions: The commit to use, by model name. Training fills it in.
    """

    detector: str = "likelihood"
    variant: Variant = "mult"
    proxy: str = GPT2
    second_proxy: str | None = None
    max_tokens: int | None = None
    precision: Precision = "auto"
    t0: int = 20
    iterations: int = 10
    buckets: int = 10
    options: dict[str, Any] = field(default_factory=dict)
    revisions: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, kind in (("variant", Variant), ("precision", Precision)):
            if getattr(self, name) not in get_args(kind):
                raise unknown(name, getattr(self, name), get_args(kind))
        require_at_least(0, **{"model.t0": self.t0, "model.iterations": self.iterations})
        require_at_least(1, **{"model.buckets": self.buckets})
        require_at_least(2, max_tokens=self.max_tokens)


@dataclass
class TrainingConfig:
    """The optimiser and the choice of epoch.

    Args:
        learning_rate: Adam's step size.
        batch_size: The most texts per step and device. An epoch has at least two steps.
        monitor: The validation figure by which the best epoch is chosen.
        patience: Stop after this many epochs without a better one.
    """

    learning_rate: float = 0.1
    batch_size: int = 64
    monitor: Literal["auroc", "tpr_at_1fpr", "loss"] = "auroc"
    patience: int = 10

    def __post_init__(self) -> None:
        require_at_least(0, **{"training.learning_rate": self.learning_rate})
        require_at_least(1, **{"training.batch_size": self.batch_size, "training.patience": self.patience})


@dataclass
class Config:
    seed: int = 1
    output: str = "runs/mlcr"
    data: DataConfig = field(default_factory=DataConfig)
    model: ModelConfig = field(default_factory=ModelConfig)
    training: TrainingConfig = field(default_factory=TrainingConfig)
    trainer: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**32:
            raise UserError(f"seed must be between 0 and 2^32 - 1, not {self.seed}")

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Config":
        sections = {"data": DataConfig, "model": ModelConfig, "training": TrainingConfig}
        built: dict[str, Any] = {
            name: build(kind, values.get(name) or {}, name) for name, kind in sections.items()
        }
        return build(cls, {**values, **built}, "config")
