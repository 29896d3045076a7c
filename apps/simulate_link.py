#!/usr/bin/env python3
"""The whole SCA link in one process, through noise and a frequency offset."""

from gnuradio import channels, gr, tagpla

key = tagpla.throwaway_key()
alice, bob = tagpla.sca_alice(key, state=":memory:"), tagpla.sca_bob(key, state=":memory:")
bob.subscribe(lambda verdict: print(verdict.verdict, verdict.payload))

top = gr.top_block()
top.connect(alice, channels.channel_model(noise_voltage=0.2, frequency_offset=0.01), bob)
top.start()
for number in range(5):
    alice.send(b"reading %d" % number)
alice.finish()
top.wait()
