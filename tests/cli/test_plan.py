import pytest
from gnuradio.tagpla.cli import main

from support.commands import json_lines
from support.in_process import output_of, refusal_of
from support.paths import ROOT
from support.rates import assert_rate


@pytest.mark.parametrize(
    "model",
    ["--scheme sca", "--scheme tbcr --alice-snr 15", "--scheme sca --profile paper --fading none"],
)
def test_a_plan_holds_in_simulation_and_has_nothing_to_spare(capsys, model):
    model += " --snr 8 --false-accept 1e-3 --tag-power 0.2 --json"
    (plan,) = json_lines(output_of(capsys, f"plan {model} --detection 0.95 --data-symbols 2000"))
    length = plan["length"]
    (shorter,) = json_lines(output_of(capsys, f"theory {model} --length {length - 1}"))
    assert plan["reached"]
    assert shorter.get("p_detect_over_keys", shorter["p_detect"]) < 0.95 <= plan["p_detect"]
    added = {"sca": length, "tbcr": 2 * length}[plan["scheme"]]
    assert plan["data_rate"] == pytest.approx(2000 / (2000 + added))
    command = f"simulate {model} --length {length} --trials 1e4 --seed 1"
    assert_rate(json_lines(output_of(capsys, command))[0]["accepted"], 10_000, plan["p_detect"])


def test_a_plan_says_when_no_length_is_enough(capsys):
    assert main(["plan", "--snr", "-10", "--tag-power", "0.001", "0.5"]) == 0
    captured = capsys.readouterr()
    weak, strong = (row.split() for row in captured.out.splitlines()[2:4])
    assert weak[1] == "none" and float(weak[2]) < 0.9 <= float(strong[2])
    assert "Raise the SNR" in captured.err


def test_the_manuals_example(capsys):
    command, page = "plan --snr 10 --false-accept 1e-6 --detection 0.9", ROOT / "docs/commands.md"
    assert command in page.read_text() and output_of(capsys, command) in page.read_text()


@pytest.mark.parametrize("mistake", ["--detection 1", "--data-symbols 0", "--tag-power 0.1 2"])
def test_a_mistake_names_its_flag(capsys, mistake):
    assert f"{mistake.split()[0]} must" in refusal_of(capsys, f"plan --snr 1 {mistake}")


def test_link_options_follow_the_fades(capsys):
    """One Rayleigh burst in ten is 9.8 dB down."""
    for channel, ending in ("--snr 5", "=-5 --covers sender"), ("--snr 5 --fading none", " 0.1"):
        (plan,) = json_lines(output_of(capsys, f"plan {channel} --tag-power 0.1 --json"))
        assert plan["link_options"].endswith(ending)
    (plan,) = json_lines(output_of(capsys, "plan --snr -21 --fading none --tag-power 0.3 --json"))
    assert plan["reached"] and plan["link_options"] is None
