"""Frames through the whole link, with memory watched: `./run python tests/soak.py [FRAMES]`."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from gnuradio import channels, gr, tagpla

from support import link


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def soak(frames, folder):
    """SCA at 15 dB with offsets, and with state on the disk as in service."""
    key, counts = tagpla.throwaway_key(), Counter()
    alice = tagpla.sca_alice(key, state=Path(folder, "alice"))
    bob = tagpla.sca_bob(key, state=Path(folder, "bob"))

    def count(verdict):
        counts[verdict.verdict] += 1
        if counts.total() % (frames // 10) == 0:
            print(f"{counts.total():>9} verdicts {resident_mb():.0f} MB {dict(counts)}", flush=True)

    bob.subscribe(count)
    top, channel = (
        gr.top_block(),
        channels.channel_model(link.noise_level(0.35, 15), 0.01, 1 + 2e-5),
    )
    top.connect(alice, channel, bob)
    link.feed(alice, (b"payload %8d" % number for number in range(frames)))
    top.run()
    print(f"of {frames} frames sent: {dict(counts)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as state_folder:
        soak(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000, state_folder)
