from pathlib import Path

from mlcr import atomic
from mlcr.config import ReadOptions, require_at_least
from mlcr.errors import UserError


def generate(
    source: str,
    *,
    generator: str,
    output: str,
    limit: int | None = None,
    prompt: str | None = None,
    opening_words: int = 6,
    temperature: float = 1.0,
    top_k: int = 40,
    seed: int = 1,
    accelerator: str = "auto",
    overwrite: bool = False,
    reading: ReadOptions,
) -> None:
    """Make a labelled dataset: human texts, and a model's counterpart of each, cut to the same length.

    Args:
        source: The human texts, or python-docs for the prose that Python ships.
        generator: A causal or sequence-to-sequence model: a hub id or a folder.
        output: The dataset to write, as .jsonl or .csv.
        limit: Use only the first so many texts.
        prompt: What the model answers, with {opening} or {text} in it. By default a causal model
            continues the opening, and a sequence-to-sequence model is asked to.
        opening_words: The length of the opening.
        temperature: For sampling; 0 takes the likeliest token.
        top_k: Sample among this many tokens; 0 is all of them.
        seed: Seeds the sampling.
        accelerator: Where the model runs: auto, cpu, cuda or mps.
        overwrite: Replace the output file.
        reading: Reading the source.
    """
    require_at_least(1, limit=limit, opening_words=opening_words)
    require_at_least(0, temperature=temperature, top_k=top_k, seed=seed)
    path = Path(output)
    if path.suffix.lower() not in (".jsonl", ".json", ".csv"):
        raise UserError(f"the output must be a .jsonl, .json or .csv file, not {output}")
    atomic.claim(path, overwrite)

    from mlcr import model
    from mlcr.data import generation

    humans = generation.human_texts(source, reading, limit)
    writer = generation.Writer(generator, model.choose_device(accelerator), prompt, opening_words)
    records = generation.paired(
        humans,
        writer.counterparts([row.text for row in humans], seed, temperature, top_k),
        Path(generator).name,
    )
    atomic.write(path, generation.serialised(records, path.suffix.lower()))
    print(f"{output}: {len(humans)} human texts and {len(records) - len(humans)} by {generator}")
