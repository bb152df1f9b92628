"""The public benchmarks that `mlcr download` knows: where they are, and whose they are."""

# ruff: noqa: E501

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Benchmark:
    """Either some `files` under `folder`, or the `members` of the repository's archive.

    Attributes:
        files: Each file's path under `folder`, with its SHA-256.
        members: A pattern for paths in the archive, whose first group is the path to write.
        checksum: Of the members: the SHA-256 of their sorted "path sha256" lines. Archives are
            made on demand, so their own bytes are not stable.
    """

    repository: str
    commit: str
    licence: str
    citation: str
    folder: str = ""
    files: dict[str, str] = field(default_factory=dict)
    members: str | None = None
    checksum: str | None = None


_GHOSTBUSTER = "Verma et al., Ghostbuster: Detecting Text Ghostwritten by Large Language Models, 2024"
_DETECTRL_FILES = {
    "Data_Mixing/llm_centered_mixing_test.json": "4a475a1c6f1e55dde177adfdca1d42f902187584bf83e5d8906bbf773614dda7",
    "Data_Mixing/multi_llm_mixing_test.json": "1985203fd1fe82deb027c2e2cb133acdb23fa8ddfb827442c7dd7a2d217e83d0",
    "Direct_Prompt/direct_prompt_test.json": "d513b740f6644cd13cc8f7451bb6500e4a5a34fe23a302540293d6eb6cb2fda6",
    "Multi_Domain/multi_domains_arxiv_test.json": "909b4e896c0ff85cc0ea99dca405a2a930e7ee61d50176649a2716fb87e5f1cf",
    "Multi_Domain/multi_domains_writing_prompt_test.json": "7e224409cb3b149cb4c059123275b44209b44732e2d54d9d5828e8fb93b00851",
    "Multi_Domain/multi_domains_xsum_test.json": "c2eb61da032e842b7b38552857953c0e695e9c4edd22eaa770766e478d66e741",
    "Multi_Domain/multi_domains_yelp_review_test.json": "041b07d6c9a8f224ae7c77e8a4202c08ac2c01c2ca5b21becb7fe60d27b68f66",
    "Multi_LLM/multi_llms_ChatGPT_test.json": "0f42c959406297c16ddc60aea880bba2ba756822175fcb3878a7bbd3205fec20",
    "Multi_LLM/multi_llms_Claude-instant_test.json": "4ef7c8d87381a5a7a0dea5d452ba1d55c5ec1d19580b1c0e4047e5a48e8cbb87",
    "Multi_LLM/multi_llms_Google-PaLM_test.json": "4debcd4f073976942681c4aae0ab831048a4fc7c108d758e9dff86cfdcee8869",
    "Multi_LLM/multi_llms_Llama-2-70b_test.json": "dad6e18809354536d9a865f13e959e6d1aa7b861e87cc80f2b38cc51db8b9542",
    "Paraphrase_Attacks/paraphrase_dipper_llm_test.json": "44e445a822815549e46340f8468ffcbd6988e756a5b30efbc4d3c89dc61ddf56",
    "Paraphrase_Attacks/paraphrase_polish_llm_test.json": "d501c5d15840b0a206be70107edeef489aae021343b4b63b688af57545af124d",
    "Perturbation_Attacks/perturbation_character_llm_test.json": "d0e43dfab243070174f0824f573ce9fde4e90c029b1d4d1fcb3f7272628a636b",
    "Perturbation_Attacks/perturbation_word_llm_test.json": "8ef25c820bc68b0fd8eef21825cc366bc257cec9028e1e95c8db94f748181096",
}  # fmt: skip

BENCHMARKS = {
    "essay": Benchmark(
        "lexu27/ghostboost",
        "1189d8e",
        "CC BY 3.0",
        _GHOSTBUSTER,
        members=r"(?:.*/)?essay/((?:human|gpt|claude)/\d+\.txt)",
        checksum="9b9fac0284385d9c702eacfb21c59ebd5d46fc090f1377479de8f1ab8abd414e",
    ),
    "reuters": Benchmark(
        "lexu27/ghostboost",
        "1189d8e",
        "CC BY 3.0 for Ghostbuster's texts; the human articles are from the Reuters 50-50 corpus",
        _GHOSTBUSTER,
        members=r"(?:.*/)?reuters?/((?:human|gpt|claude)/\w[\w' -]*/\d+\.txt)",
    ),
    "truthfulqa": Benchmark(
        "Daftstone/MRF_Calibration",
        "a21add1",
        "MIT",
        "Lin et al., TruthfulQA, 2022; the models' answers are from He et al., MGTBench, 2024",
        folder="datasets",
        files={"TruthfulQA_LLMs.csv": "4bec63bed43346db5fee60a7e962521282c48705f90141e848b3f2682eb8fbeb"},
    ),
    "detectrl": Benchmark(
        "NLP2CT/DetectRL",
        "3472f0a",
        "none stated; ask the authors before you pass it on",
        "Wu et al., DetectRL: Benchmarking LLM-Generated Text Detection in Real-World Scenarios, 2024",
        folder="Benchmark/Benchmark_Data",
        files=_DETECTRL_FILES,
    ),
}
