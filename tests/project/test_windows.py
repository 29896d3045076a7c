"""The examples that have a window, run offscreen and judged by what their tables say.

They draw new keys and noise on each run, so their tolerances are wider than a seeded test's.
"""

import json
import os
import sys

import pytest
import yaml

from support import examples
from support.commands import grc_environment, run
from support.examples import APPS, printed_counts
from support.paths import ROOT
from support.rates import assert_rate

compiled = examples.compiled
ALICE, EVE, NO_TAG, ALL = "Alice", "Eve, with another key", "Alice, with no tag", "All frames"
FAST = {"frames_per_second": 4000}


def tables(compiled, name, *steps):
    driver = ROOT / "tests" / "support" / "window_driver.py"
    environment = grc_environment(compiled) | {"QT_QPA_PLATFORM": "offscreen"}
    result = run(
        sys.executable, driver, compiled / f"{name}.py", json.dumps(steps), env=environment
    )
    assert "Traceback" not in result.stderr
    lines = [line for line in result.stdout.splitlines() if line.startswith("TABLES")]
    found = [json.loads(line.removeprefix("TABLES")) for line in lines]
    return [each.get("scope", each) for each in found]


def share(row, column="Accepted"):
    return float(row[column].removesuffix(" %")) / 100


def assert_share(row, expected, slack=0.01):
    frames = int(row["Frames"].replace(",", ""))
    assert_rate(round(share(row) * frames), frames, expected, rounding=slack)


def theory(scheme, *options):
    """From the command, which the window does not run."""
    command = "theory", "--scheme", scheme, *options, "--json"
    return json.loads(run(sys.executable, APPS / "tagpla", *command).stdout)["p_detect"]


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
@pytest.mark.slow
def test_a_simulation_follows_its_controls_and_agrees_with_theory(compiled, scheme):
    controls = {"snr_db": 4, "tag_power": 0.2}
    first, weaker, untagged = tables(
        compiled,
        f"{scheme}_simulated",
        {"frames": 2000, **FAST},
        {"controls": controls, "frames": 3000},
        {"controls": {"sender": "untagged", "snr_db": 5}, "frames": 500},
    )
    at_alice = ["--alice-snr", "15"] if scheme == "tbcr" else []
    expected = theory(scheme, "--snr", "4", "--tag-power", "0.2", *at_alice)
    assert share(weaker[ALICE], "Theory") == pytest.approx(expected, abs=0.001)
    assert share(first[ALICE], "Theory") > expected + 0.1
    for table in first, weaker:
        assert_share(table[ALICE], share(table[ALICE], "Theory"))
        assert share(table[EVE]) < 0.002 and "lost" not in table[ALICE]["Not accepted"]
    assert share(untagged[NO_TAG]) < 0.005


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
@pytest.mark.slow
def test_a_simulation_switched_to_paper_keeps_its_false_alarm_rate(compiled, scheme):
    steps = [
        {"controls": {"sender": "untagged", "snr_db": snr_db}, "frames": 6000} for snr_db in (0, 5)
    ]
    steps[0] |= {"profile": "paper", **FAST}
    for table in tables(compiled, f"{scheme}_simulated", *steps):
        # SCA's tag has a weight that depends on the key, and moves the rate by up to half.
        assert 0.004 < share(table[NO_TAG], "Theory") < 0.017
        assert_share(table[NO_TAG], share(table[NO_TAG], "Theory"), slack=0.002)


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
@pytest.mark.slow
def test_a_stock_chain_accepts_alice_and_counts_what_it_loses(compiled, scheme):
    clean, noisy = tables(
        compiled,
        f"{scheme}_stock_chain",
        {"frames": 1000, "frames_per_second": 1000},
        {"controls": {"snr_db": 0}, "frames": 500},
    )
    assert share(clean[ALICE]) > 0.97 and share(clean[EVE]) < 0.003
    assert share(noisy[ALICE]) < 0.8 and "lost" in noisy[ALICE]["Not accepted"]


@pytest.mark.slow
def test_the_attack_beats_only_the_paper(compiled):
    forged, honest = tables(
        compiled,
        "sca_attack",
        {"frames": 30},
        {"controls": {"attack": "none", "tag_power": 0.2}, "settle_s": 0.5, "frames": 30},
    )
    assert share(forged["scope_paper"][ALL]) > 0.9 and share(forged["scope_hardened"][ALL]) == 0
    assert share(honest["scope_hardened"][ALL]) > 0.5


@pytest.mark.parametrize("name", ["overlay_ofdm", "overlay_gmsk"])
@pytest.mark.slow
def test_a_tag_on_a_stock_modem(compiled, name):
    others = [{"controls": {"sender": index}, "drain": True, "frames": 30} for index in (1, 2)]
    alice, eve, untagged = tables(compiled, name, {"frames": 100}, *others)
    # With packets back to back, stock OFDM loses about one in 20 with or without a tag.
    assert share(alice[ALL]) > 0.8 and share(eve[ALL]) == share(untagged[ALL]) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_a_window_prints_its_counts_and_ends(compiled):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    counts = printed_counts(
        compiled / "sca_simulated.py", env=environment | {"HOME": str(compiled)}
    )
    assert counts["Bob, from alice"]["accepted"] > 0 and counts["Bob, from wrong-key"]["rejected"]


def test_every_simulated_window_is_throttled():
    for path in APPS.glob("*.grc"):
        graph = yaml.safe_load(path.read_text("utf-8"))
        if graph["options"]["parameters"]["generate_options"] == "qt_gui":
            pacers = {"blocks_throttle", "blocks_message_strobe", "tagpla_transceiver"}
            assert pacers & {block["id"] for block in graph["blocks"]}, path
