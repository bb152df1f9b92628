from pathlib import Path

from mlcr.data.catalogue import BENCHMARKS
from mlcr.errors import unknown


def download(name: str, *, output: str = "data", mirror: str = "https://github.com") -> None:
    """Fetch a public benchmark at a pinned commit, and show its licence and citation.

    Args:
        name: essay, reuters, truthfulqa or detectrl.
        output: The folder in which the benchmark's folder is made.
        mirror: A server with the same paths as GitHub's.
    """
    from mlcr.data import download

    if name.lower() not in BENCHMARKS:
        raise unknown("benchmark", name, BENCHMARKS)
    benchmark, folder = BENCHMARKS[name.lower()], Path(output, name.lower())
    print(f"Licence: {benchmark.licence}\nCite: {benchmark.citation}", flush=True)
    download.download(benchmark, folder, mirror)
    print(folder)
