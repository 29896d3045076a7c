"""What programs and flowgraphs can be written against, one line for each promise.

    ./run python tests/public_surface.py > tests/fixtures/surface_COMMIT.txt

Do that once for each release. It uses only what is public, so it runs on any of them.
"""

import contextlib
import inspect
import io
import json
import os
import re
import tempfile
from pathlib import Path

import yaml
from gnuradio import tagpla
from gnuradio.tagpla import study
from gnuradio.tagpla.cli import main

GRC = Path(tagpla.__file__).resolve().parents[2] / "grc"
LINK = "--scheme sca --key k --radio file:a.sigmf-data"
JSON_COMMANDS = [
    f"bob {LINK}",
    "ring list r",
    "doctor",
    "plan --snr 10",
    "simulate --scheme sup --snr 5 --trials 100 --workers 1",
    "theory --scheme sca --profile paper --snr 5 --data-symbols 100",
    "theory --scheme tbcr --profile paper --snr 5 --route chebyshev",
    "theory --scheme tbcr --profile paper --snr 5 --observer eve",
    "attacks --scheme sca --attack replay --trials 1",
    "attacks --scheme sca --trials 2 --relay-roc roc.png",
    "bench simulate-sca --quick",
    "bench start-up --delays --quick",
]

_AUDIO_OR_IQ = "${ 'float' if host == 'afsk' else 'complex' }"


def _call(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"place {place}"
        # A required argument may become optional.
        yield f"python {name} {parameter.name} {where}"
        if isinstance(parameter.default, str | int | float | None):
            yield f"python {name} {parameter.name} = {parameter.default!r}"


def _python():
    modules = {"tagpla": tagpla, "study": study}
    with contextlib.suppress(ImportError):
        from gnuradio.tagpla import library

        modules["library"] = library
    for prefix, module in modules.items():
        for name in module.__all__:
            yield f"python {prefix}.{name}"
            if name != "Trial":  # Only ever given to the user's code.
                yield from _call(f"{prefix}.{name}", getattr(module, name))
    for name in ("send", "statistic", "threshold", "detection", "estimate_message"):
        if hasattr(study.Model, name):
            yield from _call(f"study.Model.{name}", getattr(study.Model, name))


def _methods():
    """Those that the manual names."""
    manual = "".join(path.read_text("utf-8") for path in (GRC.parent / "docs").glob("block*.md"))
    documented = set(re.findall(r"`(set_\w+|\w+(?=\())", manual))
    given = {"key": "k", "frame_length": 8, "radio": "file:a.sigmf-data", "state": ":memory:"}
    for name in tagpla.__all__:
        if inspect.isclass(kind := getattr(tagpla, name)):
            wanted = inspect.signature(kind).parameters
            block = kind(**{n: value for n, value in given.items() if n in wanted})
            for member in documented & set(dir(block)):
                yield f"python tagpla.{name}.{member}"
                if inspect.isfunction(getattr(method := getattr(block, member), "__func__", None)):
                    yield from _call(f"tagpla.{name}.{member}", method)


def _grc():
    for path in GRC.glob("*.block.yml"):
        block = yaml.safe_load(path.read_text("utf-8"))
        for parameter in block["parameters"]:
            start = f"grc {block['id']} parameter {parameter['id']}"
            yield f"{start} = {parameter.get('default')}"
            yield from (f"{start} option {option}" for option in parameter.get("options", []))
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            streams = [port for port in ports if port.get("domain", "stream") == "stream"]
            for index, port in enumerate(streams):
                # Only the audio host, which came later, has other ports.
                dtype = port["dtype"].replace(_AUDIO_OR_IQ, "complex")
                yield f"grc {block['id']} {side} {index} {dtype}"
            yield from (f"grc {block['id']} {side} {p['id']}" for p in ports if p not in streams)


def _output(command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        assert main(command.split()) == 0, command
    return text.getvalue()


def _commands():
    listed = re.findall(r"^  ([a-z-]+) ", _output("--help").partition("commands:")[2], re.MULTILINE)
    for command in [*listed, "ring add", "ring list", "ring revoke"]:
        usage = _output(f"{command} --help").partition("\n\n")[0]
        yield f"command {command}"
        for flag, choices in re.findall(r"(--[a-z-]+)\s*(?:\{(.*?)\})?", usage):
            yield f"command {command} {flag}"
            yield from (f"command {command} {flag} {c}" for c in choices.split(",") if c)


def _json():
    for command in JSON_COMMANDS:
        for line in _output(f"{command} --json").splitlines():
            yield from (f"json {command}: {field}" for field in json.loads(line))


def surface():
    """It writes its files in the current folder."""
    for command in ("keygen k", "ring add r Alice k", f"alice {LINK} --frames 1 --state s"):
        _output(command)
    return {*_python(), *_methods(), *_grc(), *_commands(), *_json()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(*sorted(surface()), sep="\n")
