"""100,000 forgeries of each scheme, at a tag target of 0.25: `./run python tests/forgeries.py`."""

from gnuradio.tagpla.core.keys import Key

from support import flood

if __name__ == "__main__":
    for scheme in ("sca", "tbcr"):
        outcome = flood.run(Key(bytes(range(32))), scheme, 100_000)
        print(
            f"{scheme}: {outcome.forgeries} forgeries, {outcome.tested} tags tested, "
            f"{outcome.tags_passed} passed; {outcome.gaps} gaps in {len(outcome.delivered)} bytes"
        )
        assert outcome.delivered == outcome.sent and not outcome.gaps
