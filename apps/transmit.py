#!/usr/bin/env python3
"""Sends each line of standard input as an SCA frame."""

import argparse
import sys

from gnuradio import gr, tagpla

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("key", help="a file from `tagpla keygen`")
parser.add_argument("radio", help="such as zmq:, hackrf or file:out.cf32")
parser.add_argument("--freq", type=float, help="in Hz")
args = parser.parse_args()

alice, top = tagpla.sca_alice(args.key), gr.top_block()
top.connect(alice, tagpla.transceiver(args.radio, end="alice", freq_hz=args.freq))
top.start()
for line in sys.stdin.buffer:
    alice.send(line.strip())
alice.finish()
top.wait()
