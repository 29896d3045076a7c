"""Alice's stream: what it makes of length tags and lulls, and when it lets a burst go."""

import numpy as np
import pytest
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream

from support import modems
from support.modems import MODEMS, TIME_S, random_payloads

pytestmark = pytest.mark.gnuradio

PAYLOADS = random_payloads(6)
BEFORE, AFTER = 200, 400


@pytest.fixture(scope="module", params=MODEMS)
def modem(request):
    modem = MODEMS[request.param]
    bursts = modem.bursts(PAYLOADS)
    return modem._replace(bursts=lambda _: [burst.copy() for burst in bursts])


@pytest.fixture
def clock(monkeypatch):
    """Seconds since the start, in a list, which both of this process's clocks follow."""
    now_s = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now_s[0])
    monkeypatch.setattr("time.time_ns", lambda: int(TIME_S) * 10**9 + round(now_s[0] * 1e9))
    return now_s


def packed(bursts, before=BEFORE, after=AFTER):
    """The stream of these bursts with padding, and the span of each."""
    packets = [np.pad(burst, (before, after)) for burst in bursts]
    starts = np.cumsum([0, *map(len, packets)]).tolist()
    return np.concatenate(packets), list(map(range, starts, starts[1:]))


def tagged(key, modem, samples, spans, chunk=1000):
    """The output, the counts, and the packets that were reported."""
    tagger, packets, parts = Tagger(key, modem.settings(covers="sender")), [], []
    stream = TaggingStream(tagger, spans is not None, packets.append)
    for first in [*range(0, len(samples), chunk), None]:
        if first is None:
            stream.flush()
        else:
            own = [span for span in spans or [] if first <= span.start < first + chunk]
            stream.feed(samples[first : first + chunk], own)
        while stream.bursts:
            stream.tag_next(None)
        parts.append(stream.take(stream.held).copy())
    output = np.concatenate(parts)
    assert len(output) == len(samples)
    return output, (tagger.tagged, tagger.untagged), packets


def accepted(key, modem, samples):
    heard = modem.channel(np.pad(np.nan_to_num(samples), 2000), 25)
    verdicts = modems.verify(key, heard, modem.settings())
    return [verdict.verdict for verdict in verdicts].count("accepted")


def scaled(span, factor):
    return range(span.start, span.start + int(factor * len(span)))


MISTAKES = {
    "none": (lambda spans: spans, None),
    "unscaled": (lambda spans: [scaled(span, 0.5) for span in spans], "past the end"),
    "one short": (lambda spans: [*spans[:2], scaled(spans[2], 0.4), *spans[3:]], "past the end"),
    "too long": (lambda spans: [scaled(span, 2) for span in spans[:-1]] + spans[-1:], "reaches"),
    "huge": (lambda spans: [scaled(spans[0], 1e9), *spans[1:]], "reaches"),
    "twice": (lambda spans: [span for span in spans for _ in range(2)], "twice"),
    "inside": (lambda spans: [spans[0], range(600, 800), *spans[1:]], "inside"),
    "zero": (lambda spans: [spans[0], range(700, 700), *spans[1:]], "positive"),
}


@pytest.mark.parametrize("padding", [(BEFORE, AFTER), (0, 0)])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_wrong_length_tag_is_named_and_mended(key, modem, mistake, padding, caplog):
    change, words = MISTAKES[mistake]
    samples, spans = packed(modem.bursts(PAYLOADS), *padding)
    output, counts, _ = tagged(key, modem, samples, change(spans))
    assert counts == (6, 0) and accepted(key, modem, output) == 6
    assert ("length tag" in caplog.text and words in caplog.text) if words else not caplog.text


@pytest.mark.parametrize("padding", [(BEFORE, AFTER), (0, 0)])
@pytest.mark.parametrize("lost", [(0,), (2,), (2, 3), (5,)])
def test_a_burst_with_no_length_tag_costs_only_itself(key, modem, lost, padding, caplog):
    samples, spans = packed(modem.bursts(PAYLOADS), *padding)
    kept = [span for number, span in enumerate(spans) if number not in lost]
    output, counts, packets = tagged(key, modem, samples, kept)
    assert counts == (len(kept), len(lost)) and accepted(key, modem, output) == len(kept)
    assert [packet.burst is None for packet in packets] == [n in lost for n in range(6)]
    assert "no length tag" in caplog.text


@pytest.mark.parametrize("has_bounds", [True, False])
def test_the_chunking_changes_nothing(key, modem, has_bounds):
    samples, spans = packed(modem.bursts(PAYLOADS)[:3])
    spans = [spans[0], scaled(spans[2], 0.6)] if has_bounds else None
    first, second = (tagged(key, modem, samples, spans, chunk)[0] for chunk in (97, 100_000))
    assert np.array_equal(first, second) and not np.array_equal(first, samples)


@pytest.mark.parametrize("padding", [(BEFORE, 0), (0, 0), (20_000, AFTER)])
def test_a_filters_delay_and_long_padding_do_no_harm(key, modem, padding, caplog):
    samples, spans = packed(modem.bursts(PAYLOADS), *padding)
    output, counts, _ = tagged(key, modem, np.pad(samples, (40, 0)), spans)
    assert counts == (6, 0) and accepted(key, modem, output) == 6 and not caplog.text


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda burst: 0 * burst, "only silence"),
        (lambda burst: np.nan * burst, "only silence"),
        (lambda burst: np.where(np.arange(len(burst)) == 500, np.nan, burst), "not numbers"),
        (lambda burst: burst[:150], "too short"),
    ],
)
def test_a_packet_that_cannot_be_tagged_passes_as_it_came(key, modem, spoil, words, caplog):
    bursts = modem.bursts(PAYLOADS)
    bursts[2] = spoil(bursts[2]).astype(np.complex64)
    samples, spans = packed(bursts)
    output, counts, _ = tagged(key, modem, samples, spans)
    assert np.array_equal(output[spans[2]], samples[spans[2]], equal_nan=True)
    assert counts == (5, 1) and accepted(key, modem, output) == 5 and words in caplog.text


def test_one_length_tag_over_two_bursts_is_not_counted(key, modem, caplog):
    samples, spans = packed(modem.bursts(PAYLOADS), after=4000)
    counts = tagged(key, modem, samples, [scaled(spans[0], 2), *spans[2:]])[1]
    assert counts == (4, 2) and "Bob will split it" in caplog.text


def test_packets_that_bob_cannot_part_are_not_counted(key, caplog):
    modem, rng = MODEMS["fsk"], np.random.default_rng(1)
    turns = np.repeat(rng.choice([-1, 1], 2400), 4) * np.pi / 8
    samples, spans = packed(np.exp(1j * turns.cumsum()).astype(np.complex64).reshape(3, -1), 0, 0)
    assert tagged(key, modem, samples, spans)[1] == (0, 3) and "for one burst" in caplog.text


def test_a_lull_inside_the_next_preamble_raises_no_doubt(key, caplog):
    modem = MODEMS["fsk"]
    samples, spans = packed(modem.bursts(PAYLOADS[:2]), 0, 0)
    stream = TaggingStream(Tagger(key, modem.settings(covers="sender")), True)
    stream.feed(samples[: spans[1].start + 100], spans)
    stream.idle(0.03)
    stream.tag_next(None)
    assert not caplog.text


def test_a_click_is_not_offered_for_a_payload(key, modem):
    bursts = modem.bursts(PAYLOADS)
    samples, _ = packed([bursts[0], bursts[1][200:400], bursts[2]], 2000)
    _, counts, packets = tagged(key, modem, samples, None)
    assert counts[0] == 2 == sum(packet.has_payload for packet in packets)


def test_a_weak_tag_is_named(key, caplog):
    modem = MODEMS["fsk"]
    samples, spans = packed([modem.bursts(PAYLOADS)[0][: 4 * 132]])
    assert tagged(key, modem, samples, spans)[1] == (1, 0) and "tag is weak" in caplog.text


@pytest.mark.parametrize(
    ("has_bounds", "missing", "idle_s"),
    [(True, 0, 0), (True, 30, 0.03), (True, AFTER + 20, 0.3), (False, AFTER, 0.3), (False, 0, 0.3)],
)
def test_a_lone_burst_leaves_when_the_stream_idles(key, modem, has_bounds, missing, idle_s, clock):
    samples, spans = packed(modem.bursts(PAYLOADS)[:1])
    tagger = Tagger(key, modem.settings(covers="sender", time_s=None))
    stream, given = TaggingStream(tagger, has_bounds), len(samples) - missing
    stream.feed(samples[:given], spans)
    stream.idle(idle_s)
    assert stream.ready == 0 or not has_bounds, "the padding goes with its burst"
    stream.tag_next(None)
    assert accepted(key, modem, stream.take(given)) == 1 and not stream.held
    stream.feed(samples[given:])
    stream.flush()
    assert len(stream.take(given)) == missing and (tagger.tagged, tagger.untagged) == (1, 0)


def test_padding_that_a_burst_shaper_keeps_is_waited_for_only_once(key, modem, caplog):
    samples, spans = packed(modem.bursts(PAYLOADS)[:2])
    stream = TaggingStream(Tagger(key, modem.settings(time_s=None)), True)
    stream.feed(samples[: spans[0].stop - AFTER], spans[:1])
    stream.idle(0.3)
    stream.feed(samples[spans[0].stop - AFTER : -AFTER], spans[1:])
    stream.idle(0.03)
    assert len(stream.bursts) == 2 and not caplog.text


def test_a_burst_that_the_modem_tears_or_cuts_short_is_named(key, modem, caplog):
    samples, spans = packed(modem.bursts(PAYLOADS)[:1])
    assert tagged(key, modem, samples[:900], spans)[1] == (0, 1)
    assert "stopped before the end" in caplog.text
    packets = []
    stream = TaggingStream(Tagger(key, modem.settings()), True, packets.append)
    stream.feed(samples[:900], spans)
    stream.idle(2)
    stream.feed(samples[900:])
    assert len(packets) == 1 and "went on after" in caplog.text


@pytest.mark.parametrize("has_bounds", [True, False])
def test_a_source_that_keeps_real_time_is_not_taken_for_idle(key, has_bounds):
    modem = MODEMS["fsk"]
    samples, spans = packed(modem.bursts(PAYLOADS)[:1])
    settings = modem.settings(time_s=None, sample_rate_hz=4800, symbol_rate_hz=1200)
    stream = TaggingStream(Tagger(key, settings), has_bounds)
    stream.feed(samples[:4000], spans)
    stream.idle(4000 / 4800 + 0.1)
    assert not stream.bursts and stream.held > 3000


@pytest.mark.parametrize("rate_hz", [1e6, 1e3])
def test_each_nonce_is_the_time_at_which_its_burst_starts_on_the_air(key, rate_hz, clock):
    """Behind the tagger is a queue with no bound. At 1 kS/s a burst outlasts the tolerance."""
    modem = MODEMS["fsk"]
    samples, spans = packed(modem.bursts(PAYLOADS) * 8)
    rates = {"sample_rate_hz": rate_hz, "symbol_rate_hz": rate_hz / 4}
    stream = TaggingStream(Tagger(key, modem.settings(covers="sender", time_s=None, **rates)), True)
    stream.feed(samples, spans)
    parts = [stream.take(stream.held).copy()]
    while stream.bursts:
        clock[0] += stream.wait_s
        assert clock[0] <= sum(map(len, parts)) / rate_hz, "the radio ran dry"
        stream.tag_next(None)
        parts.append(stream.take(stream.held).copy())
    heard = modem.channel(np.concatenate(parts), 25)
    verdicts = modems.verify(key, heard, modem.settings(**rates))
    assert [verdict.verdict for verdict in verdicts] == ["accepted"] * 48
    for verdict, span in zip(verdicts, spans, strict=True):
        start_ms = 1000 * (TIME_S + (span.start + BEFORE) / rate_hz)
        assert verdict.counter == pytest.approx(start_ms, abs=8 + 8000 / rate_hz, rel=0)


def test_a_live_tagger_that_has_no_nonce_left_tags_nothing(key, clock, caplog):
    modem = MODEMS["ofdm"]
    samples = modem.stream(PAYLOADS[:1])
    recorder, live = (Tagger(key, modem.settings(time_s=None, covers="sender")) for _ in range(2))
    recorder.start_at_free_time(5_000_000)
    assert recorder.settings.time_s == TIME_S
    for clock[0], counts in (0.0, (0, 1)), (5.1, (1, 1)):
        output = samples.copy()
        live.add_tag(output, 0, modems.bursts_in(samples, live.host)[0], None)
        assert (live.tagged, live.untagged) == counts
        assert np.array_equal(output, samples) == (live.tagged == 0)
    assert "has been used as a nonce" in caplog.text
