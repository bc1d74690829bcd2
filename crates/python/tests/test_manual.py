import doctest
import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import slotq
import tomllib


def test_the_manuals_sessions_show_the_real_output():
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for page in [Path("README.md"), *Path("docs").glob("*.md")]:
        sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
        runner.run(doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0))
    runner.run(doctest.DocTestFinder(recurse=False).find(slotq)[0])
    assert runner.tries > 20
    assert runner.failures == 0


def test_the_manuals_dask_script_runs(tmp_path):
    page = Path("docs/python.md").read_text("utf-8")
    script, shown = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.DOTALL)[0]
    (tmp_path / "study.py").write_text(script)
    assert subprocess.check_output([sys.executable, tmp_path / "study.py"], text=True) == shown


def test_a_type_checker_knows_the_fields(tmp_path):
    script = "import slotq\nslotq.solve('a').queues[0].loss + 1\nslotq.solve('a').queues[0].los\n"
    words = [
        sys.executable,
        "-m",
        "mypy",
        "--cache-dir",
        Path("target/mypy-user").resolve(),
        "-c",
        script,
    ]
    said = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert re.findall(r":(\d): error: (.*) \[", said) == [
        ("3", '"QueueSolution" has no attribute "los"; maybe "loss"? ')
    ]


@pytest.fixture
def schema(command):
    written = json.loads(command("schema").stdout)
    jsonschema.Draft7Validator.check_schema(written)
    return jsonschema.Draft7Validator(written)


def test_the_schema_takes_every_model_of_the_manual(schema):
    texts = [path.read_text("utf-8") for path in Path("docs").rglob("*.toml")]
    for page in [Path("README.md"), *Path("docs").glob("*.md")]:
        texts += re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    steps = re.findall(
        r"^\| `(\{ op.*?\})`", Path("docs/traffic.md").read_text("utf-8"), re.MULTILINE
    )
    texts += [f"arrivals = {{ kind = 'poisson', rate = 1, steps = [{step}] }}" for step in steps]
    texts.append(slotq.describe(slotq.Model.example("station"), matrices=True).matrices.model_file)
    models = [model for model in map(tomllib.loads, texts) if "arrivals" in model]
    assert len(models) > 25
    for model in models:
        schema.validate(model)


@pytest.mark.parametrize(
    "faulty",
    [
        {"arrivals": {"kind": "onoff", "rate": 0.5}},
        {"arrivals": {"kind": "onoff", "rate": 0.5, "brust": 8}},
        {"arrivals": {"kind": "poison", "rate": 1}},
        {"arrivals": {"kind": "renewal", "pmf": [1], "pgf": "z"}},
        {"arrivals": {"kind": "poisson", "rate": 1, "steps": [{"op": "thin"}]}},
        {"service": {"kind": "link", "size": 1.5}},
        {"buffer": {"size": 3}},
        {"version": 2},
    ],
)
def test_the_schema_and_the_reader_refuse_alike(schema, faulty):
    model = {"arrivals": {"kind": "bernoulli", "rate": 0.1}} | faulty
    assert not schema.is_valid(model)
    with pytest.raises(slotq.Error):
        slotq.describe(model)


def test_the_installed_command_has_the_binarys_exit_statuses(command):
    assert command("--version").stdout == f"slotq {slotq.__version__}\n"
    assert command("solve").returncode == 2
    assert "Mean delay          2 " in command("solve -", command("example onoff").stdout).stdout
