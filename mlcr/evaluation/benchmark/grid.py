"""What a benchmark config asks for."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal, get_args

from mlcr.config import Config, DataConfig, ModelConfig, TrainingConfig, build
from mlcr.errors import UserError, unknown

FigureKind = Literal["heat_map", "token_scores"]
SWEEPS = ("t0", "buckets", "iterations")


@dataclass(frozen=True)
class Training:
    """A training source: a dataset, and the generators of it to train on."""

    dataset: str
    generators: list[str] | None = None

    @property
    def name(self) -> str:
        return self.dataset + (f" ({', '.join(self.generators)})" if self.generators else "")


@dataclass(frozen=True)
class Entrant:
    """A detector in one variant, with one setting of the sweep."""

    name: str
    setting: str
    model: ModelConfig


@dataclass
class Grid:
    """The keys are described in the `benchmark` command."""

    seeds: list[int]
    data: DataConfig
    model: ModelConfig
    training: TrainingConfig
    trainer: dict[str, Any]
    datasets: dict[str, dict[str, Any]]
    detectors: list[dict[str, Any] | str]
    variants: list[str]
    train: list[dict[str, Any] | str] = field(default_factory=list)
    test: list[str] = field(default_factory=list)
    sweep: dict[str, list[int]] = field(default_factory=dict)
    by_generator: bool = True
    figures: list[str] = field(default_factory=list)
    timed: bool = False

    def __post_init__(self) -> None:
        if self.data.source and len(self.datasets) > 1:
            raise UserError(
                "data.source cannot stand for several datasets; set data.root to the folder that has them"
            )
        self.datasets = self.datasets or {"data": {}}
        self.test = self.test or list(self.datasets)
        self.seeds, self.variants = list(dict.fromkeys(self.seeds)), list(dict.fromkeys(self.variants))
        for key in ("seeds", "detectors", "variants"):
            if not getattr(self, key):
                raise UserError(f"{key} is empty")
        for seed in self.seeds:
            Config(seed)
        used = [*self.test, *(source.dataset for source in self.trainings())]
        for kind, names, known in (
            ("dataset", used, self.datasets),
            ("sweep", self.sweep, SWEEPS),
            ("figure", self.figures, get_args(FigureKind)),
        ):
            for name in names:
                if name not in known:
                    raise unknown(kind, name, known)
        labels = [(entrant.name, entrant.model.variant, entrant.setting) for entrant in self.entrants()]
        if len(set(labels)) < len(labels):
            raise UserError("two entries of detectors have the same name; give each a `name`")

    def dataset(self, name: str) -> DataConfig:
        """Its own keys over the `data` section. But `data.source` moves it, and `data.limit` caps it."""
        config = build(DataConfig, asdict(self.data) | self.datasets[name], f"datasets.{name}")
        if self.data.limit:
            limits = {
                key: min(self.data.limit, getattr(config, key) or self.data.limit)
                for key in ("limit", "human_limit")
            }
            config = replace(config, **limits)  # type: ignore[arg-type]
        return replace(config, source=self.data.source or config.source)

    def trainings(self) -> list[Training]:
        entries = self.train or list(self.datasets)
        generators = None if self.data.train_on is None else list(self.data.train_on)
        return [
            Training(e, generators) if isinstance(e, str) else build(Training, e, "train") for e in entries
        ]

    def entrants(self) -> Iterator[Entrant]:
        settings = [{key: value} for key, values in self.sweep.items() for value in values] or [{}]
        for entry in self.detectors:
            keys = {"detector": entry} if isinstance(entry, str) else dict(entry)
            name = keys.pop("name", None) or keys.get("detector", self.model.detector)
            if name == "length":  # Every table has it anyway.
                continue
            # The base comes first, because the other variants are tested against it.
            for variant in sorted(self.variants, key=lambda variant: variant != "base"):
                for setting in [{}] if variant == "base" else settings:
                    model = build(
                        ModelConfig, asdict(self.model) | keys | setting | {"variant": variant}, "detectors"
                    )
                    yield Entrant(name, "".join(f"{k}={v}" for k, v in setting.items()), model)
