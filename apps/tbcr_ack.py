#!/usr/bin/env python3
"""TBCR with no challenge of its own: Alice tags the ACK that Bob was sending anyway.

Anyone can predict an ACK, so it gives no freshness. That comes from the nonce, which holds the
ACK's sequence number. A sequence number must therefore never repeat under a key.
"""

import struct
import zlib

import numpy as np
from gnuradio import blocks, gr, tagpla

LENGTH, FRAMES = 64, 5000
ALICE_SNR_DB, BOB_SNR_DB = 20, 15
key = tagpla.throwaway_key()


def ack(number):
    """A type, a 24-bit sequence number and a CRC-32: 64 bits."""
    body = b"\x06" + number.to_bytes(3, "big")
    return body + struct.pack(">I", zlib.crc32(body))


def ack_source(numbers):
    bits = np.unpackbits(np.frombuffer(b"".join(map(ack, numbers)), np.uint8))
    return blocks.vector_source_c((1.0 - 2 * bits).tolist(), False, LENGTH)


def nonce_source(numbers):
    """A big-endian 64-bit counter, and no digest."""
    nonces = b"".join(struct.pack(">Q24x", number) for number in numbers)
    return blocks.vector_source_b(list(nonces), False, 32)


def exchange(answered, expected):
    """Bob has just sent the ACKs `expected`, and hears Alice's responses to `answered`."""
    top, counter, read = gr.top_block(), tagpla.verdict_counter(), blocks.vector_sink_c(LENGTH)
    outward = tagpla.fading_channel(LENGTH, snr_db=ALICE_SNR_DB, seed=1)
    back = tagpla.return_channel(LENGTH, snr_db=BOB_SNR_DB, seed=1)
    at_alice, at_bob = tagpla.ideal_equalizer(LENGTH), tagpla.ideal_equalizer(LENGTH)
    responder = tagpla.challenge_responder(key, nonce_port=True)
    detector = tagpla.authenticator_detector(key, scheme="tbcr", nonce_port=True)

    top.connect(ack_source(answered), outward, responder, back, at_bob, detector, counter)
    top.connect((outward, 1), (back, 1))
    top.connect((back, 1), (at_bob, 1))
    top.connect(nonce_source(answered), (responder, 1))
    top.connect(ack_source(expected), (detector, 1))
    top.connect(nonce_source(expected), (detector, 2))
    # The ACK still does its own job: Alice reads the samples that she forwards.
    top.connect(outward, at_alice, read)
    top.connect((outward, 1), (at_alice, 1))
    top.run()

    heard = np.packbits(np.reshape(read.data(), (-1, LENGTH)).real < 0, axis=1)
    intact = sum(row.tobytes() == ack(n) for row, n in zip(heard, answered, strict=True))
    return intact, counter.counts()["accepted"]


now, later = range(FRAMES), range(FRAMES, 2 * FRAMES)
intact, accepted = exchange(now, now)
print(f"ACKs that Alice read: {intact} of {FRAMES}")
print(f"Responses accepted: {accepted} of {FRAMES}")
print(f"The same, replayed against later ACKs: {exchange(now, later)[1]} of {FRAMES}")
