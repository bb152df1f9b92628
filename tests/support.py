"""Tiny random-weight models, and made-up texts for them. Labels here mark test classes, not real authorship."""

import contextlib
import http.server
import json
import os
import random
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is not there")
GPT2, DISTILGPT2, T5 = "openai-community/gpt2", "distilbert/distilgpt2", "google-t5/t5-small"
CONTEXT = 128
WORDS = (
    "the of and to that is was it for with as are this be have from not by they you but at or which his her their "
    "were has we my she he would can will had been there what when because river stone garden letter winter market "
    "window bridge teacher music paper yellow quiet early small walked opened carried found wrote asked under . ,"
).split()


def save_model(folder, family, seed=0, words=WORDS, **overrides):
    import tokenizers
    import transformers

    transformers.logging.disable_progress_bar()
    vocabulary = {word: index for index, word in enumerate(["<unk>", "<|endoftext|>", *words])}
    backend = tokenizers.Tokenizer(tokenizers.models.WordLevel(vocabulary, "<unk>"))
    backend.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_object=backend, eos_token="<|endoftext|>", unk_token="<unk>"
    )
    tokenizer.save_pretrained(folder)
    sizes = {
        "hidden_size": 32,
        "num_hidden_layers": 2,
        "num_attention_heads": 4,
        "max_position_embeddings": CONTEXT,
    }
    if family != "gpt2":
        sizes |= {"intermediate_size": 48, "num_key_value_heads": 2, "head_dim": 8}
    config = transformers.AutoConfig.for_model(
        family,
        vocab_size=len(vocabulary),
        initializer_range=0.2,
        bos_token_id=1,
        eos_token_id=1,
        **sizes | overrides,
    )
    torch.manual_seed(seed)
    transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
    return str(folder)


def text(words, seed=0):
    return " ".join(random.Random(seed).choices(WORDS, k=words))


@cache
def records(model_folder, pairs):
    """Class "human" is uniform noise. Class "machine" leans towards what the model expects and is sure of."""
    import transformers

    model, rng = transformers.AutoModelForCausalLM.from_pretrained(model_folder), random.Random(0)
    torch.manual_seed(0)
    start = torch.randint(2, len(WORDS), (8 * pairs, 1))
    options = {
        "do_sample": True,
        "top_k": 0,
        "temperature": 2.0,
        "suppress_tokens": [0, 1],
        "pad_token_id": 1,
    }
    sampled = model.generate(start, attention_mask=torch.ones_like(start), max_new_tokens=100, **options)
    entropy = torch.distributions.Categorical(logits=model(sampled).logits[:, 10:75]).entropy().mean(1)
    sampled, rows = sampled[entropy.argsort()[:pairs]], []
    for index, ids in enumerate(sampled.tolist()):
        machine = " ".join(WORDS[i - 2] for i in ids[: rng.randint(50, 100)])
        rows.append({"text": text(rng.randint(50, 100), index), "label": "human", "group": index})
        rows.append({"text": machine, "label": "machine", "generator": "ab"[index % 2], "group": index})
    return rows


def write_jsonl(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def parse_lines(output):
    return [json.loads(line) for line in output.splitlines()]


def reference(name):
    return parse_lines((SHARED / "reference" / name).read_text())


def command(*arguments):
    return [sys.executable, "-m", "mlcr", *map(str, arguments)]


def process(*arguments, env=None, **options):
    """Runs a command in a process of its own."""
    environment = os.environ | (env or {})
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=240, env=environment, **options
    )


def pdf(pages):
    """A minimal PDF with these lines of text on each page."""
    objects = ["<</Type/Catalog/Pages 2 0 R>>", "", "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>"]
    for lines in pages:
        stream = "BT /F1 11 Tf 14 TL 72 720 Td " + " ".join(f"({line}) Tj T*" for line in lines) + " ET"
        objects.append(f"<</Length {len(stream)}>>stream\n{stream}\nendstream")
        objects.append(
            f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 612 792]/Contents {len(objects)} 0 R"
            "/Resources<</Font<</F1 3 0 R>>>>>>"
        )
    objects[1] = (
        f"<</Type/Pages/Count {len(pages)}/Kids[{' '.join(f'{5 + 2 * i} 0 R' for i in range(len(pages)))}]>>"
    )
    body, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    return (
        f"{body}{table}trailer<</Size {len(objects) + 1}/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF".encode()
    )


@contextlib.contextmanager
def serving():
    """A server on loopback. It serves `files`, and hangs up halfway through those in `cut`."""
    state = SimpleNamespace(files={}, cut=set())

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            body = state.files.get(self.path)
            self.send_response(404 if body is None else 200)
            self.send_header("Content-Length", str(len(body or b"")))
            self.end_headers()
            if body and self.command == "GET":
                self.wfile.write(body[: len(body) // 2] if self.path in state.cut else body)

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        state.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield state
        finally:
            httpd.shutdown()
