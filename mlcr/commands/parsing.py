"""Makes a command line from a function's signature and docstring.

Positional parameters are positional arguments, and keyword-only ones are options. A dataclass is
a section of dotted options, except `ReadOptions`, whose fields need no prefix. A parameter named
`config` stands for `--config FILE`, whose YAML keys are the other options.
"""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import docstring_parser
import yaml
from jsonargparse import ArgumentParser

from mlcr.config import ReadOptions
from mlcr.data import decoding
from mlcr.errors import UserError, unknown


class _Parser(ArgumentParser):
    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        # A failed union lists every alternative; the first line and the value say enough.
        lines = [line.strip() for line in message.splitlines() if line.strip()]
        raise UserError(" ".join(dict.fromkeys(lines[:2] + lines[-1:]))[:400])


def _help(documented: Any) -> dict[str, str]:
    owners = documented.__mro__[:-1] if isinstance(documented, type) else [documented]
    params = (
        param for owner in owners for param in docstring_parser.parse(inspect.getdoc(owner) or "").params
    )
    return {
        param.arg_name: " ".join((param.description or "").split()).replace("%", "%%") for param in params
    }


def _add_option(parser: Any, name: str, kind: Any, default: Any, text: str) -> None:
    if kind is bool and default is False:
        parser.add_argument(f"--{name}", action="store_true", help=text)
    elif kind == Sequence[str]:
        parser.add_argument(f"--{name}", nargs="+", default=list(default), help=text)
    elif default is inspect.Parameter.empty:
        parser.add_argument(f"--{name}", type=kind, required=True, help=text)
    else:
        parser.add_argument(f"--{name}", type=kind, default=default, help=text)


def _prefix(parameter: inspect.Parameter) -> str:
    return "" if parameter.annotation is ReadOptions else f"{parameter.name}."


def _build(function: Callable[..., None]) -> _Parser:
    doc, texts = docstring_parser.parse(inspect.getdoc(function) or ""), _help(function)
    description = f"{doc.short_description} {doc.long_description or ''}"
    parser = _Parser(prog=f"mlcr {function.__name__}", description=description, allow_abbrev=False)
    for name, parameter in inspect.signature(function).parameters.items():
        kind, text = parameter.annotation, texts.get(name, "")
        if parameter.kind is not parameter.KEYWORD_ONLY:
            parser.add_argument(
                name, nargs="+" if parameter.kind is parameter.VAR_POSITIONAL else None, help=text
            )
        elif isinstance(kind, type) and dataclasses.is_dataclass(kind):
            group, defaults, field_texts = parser.add_argument_group(text.rstrip(".")), kind(), _help(kind)
            for field in dataclasses.fields(kind):
                default = getattr(defaults, field.name)
                _add_option(
                    group,
                    _prefix(parameter) + field.name,
                    field.type,
                    default,
                    field_texts.get(field.name, ""),
                )
        else:
            _add_option(parser, name, kind, parameter.default, text)
    return parser


def read_yaml(path: str) -> dict[str, Any]:
    if not Path(path).is_file():
        raise UserError(f"{path}: no such config file")
    with Path(path).open("rb") as file:
        text = "".join(decoding.lines(file, path))
    try:
        values = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        raise UserError(
            f"{where}: not valid YAML ({getattr(error, 'problem', None) or 'unreadable'})"
        ) from error
    if not isinstance(values or {}, dict):
        raise UserError(f"{path} must hold a mapping of keys to values")
    return values or {}


def _flattened(
    values: Mapping[Any, Any], options: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        name = f"{prefix}{key}"
        if name in options:
            yield name, value
        elif any(option.startswith(f"{name}.") for option in options):
            if not isinstance(value or {}, dict):
                raise UserError(f"{name} must be a section of keys, not {value!r}")
            yield from _flattened(value or {}, options, f"{name}.")
        else:
            raise unknown("key", name, options)


def parse(function: Callable[..., None], arguments: Sequence[str]) -> tuple[list[Any], dict[str, Any]]:
    """The positional and keyword arguments for `function`. The command line wins over a config file."""
    parser, parameters = _build(function), inspect.signature(function).parameters
    options = {
        a.dest: a for a in parser._actions if a.option_strings and a.dest not in ("help", "print_shtab")
    }
    words = [
        part
        for word in arguments
        for part in (word.split("=", 1) if word.startswith("--config=") else [word])
    ]
    for word in words:
        name = re.split("[=+]", word[2:])[0]
        known = name in (*options, "help", "") or any(name.startswith(f"{option}.") for option in options)
        if word.startswith("--") and not known:
            raise unknown("option", f"--{name}", (f"--{option}" for option in options))
    for flag, path in zip(words, words[1:], strict=False):
        if flag == "--config":
            values = dict(_flattened(read_yaml(path), options))
            checked = parser.parse_object(values)
            for name in values:
                options[name].default = checked[name]
    given = parser.parse_args(words)
    positional: list[Any] = []
    keywords: dict[str, Any] = {}
    for name, parameter in parameters.items():
        kind = parameter.annotation
        if parameter.kind is not parameter.KEYWORD_ONLY:
            positional += given[name] if parameter.kind is parameter.VAR_POSITIONAL else [given[name]]
        elif isinstance(kind, type) and dataclasses.is_dataclass(kind):
            keywords[name] = kind(
                **{f.name: given[_prefix(parameter) + f.name] for f in dataclasses.fields(kind)}
            )
        else:
            keywords[name] = given[name]
    return positional, keywords


def call(function: Callable[..., None], arguments: Sequence[str]) -> None:
    positional, keywords = parse(function, arguments)
    function(*positional, **keywords)
