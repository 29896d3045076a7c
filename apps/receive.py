#!/usr/bin/env python3
"""Obeys the commands `open` and `close`, but only from Alice."""

import argparse

from gnuradio import gr, tagpla

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("key", help="a key, or a key ring")
parser.add_argument("radio", help="such as zmq:, hackrf or file:out.cf32")
parser.add_argument("--freq", type=float, help="in Hz")
args = parser.parse_args()


def act(verdict):
    # `payload` is there only when it is fresh and authenticated. A late command may be stale.
    if verdict.payload in (b"open", b"close") and not verdict.late:
        print("valve:", verdict.payload.decode(), flush=True)
    else:
        print("ignored:", verdict.verdict, flush=True)


bob, top = tagpla.sca_bob(args.key), gr.top_block()
bob.subscribe(act)
top.connect(tagpla.transceiver(args.radio, freq_hz=args.freq), bob)
top.run()
