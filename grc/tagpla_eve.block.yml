# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_eve
label: Eve
category: '[tagpla]/Link'
flags:
- python
parameters:
- id: attack
  label: Attack
  dtype: string
  default: random
  options:
  - none
  - random
  - loud
  - wrong-key
  - replay
  - recount
  - learn
  - lift
  - flip
  - downgrade
  - harvest
  - reflect
  - late
  - twice
  - relay
  option_labels:
  - None
  - Random frame
  - Loud frame
  - Wrong key
  - Replay
  - Replay with a new counter
  - Learn the tag
  - Lift a tag
  - Flip a bit
  - Downgrade to frame version 1
  - Harvest tags (TBCR)
  - Reflect (TBCR)
  - Answer late (TBCR)
  - Answer twice (TBCR)
  - Live relay
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 2e6
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 500e3
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
inputs:
- label: samples
  domain: stream
  dtype: complex
outputs:
- label: bursts
  domain: stream
  dtype: complex
asserts:
- ${ 'Set Attack to one of none, random, loud, wrong-key, replay, recount, learn, lift, flip, downgrade, harvest, reflect, late, twice, relay.' and (attack in ('none', 'random', 'loud', 'wrong-key', 'replay', 'recount', 'learn', 'lift', 'flip', 'downgrade', 'harvest', 'reflect', 'late', 'twice', 'relay')) }
- ${ 'Set Sample Rate to a number from 1000 to 1e+10 Hz.' and (1000.0 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set Symbol Rate to a number from 100 to 1e+09 Hz.' and (100.0 <= symbol_rate_hz <= 1000000000.0) }
- ${ 'Set Seed to a whole number from 0 to 18446744073709551615, or to None.' and (seed is None or 0 <= seed <= 18446744073709551615) }
- ${ 'Set Sample Rate from 1.35 to 400 times the Symbol Rate.' and (1.35 <= sample_rate_hz / symbol_rate_hz <= 400) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.eve(
        attack=${attack},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        seed=${seed},
    )
  callbacks:
  - set_attack(${attack})
documentation: |-
  An attacker for testing your own link. She has no key. She stands between Alice and Bob, and sends one burst for each SCA frame, TBCR challenge or TBCR response that her attack acts on. Only None, Replay and Answer twice let Alice's own burst through.

  Inputs
  - samples: the samples that she overhears. For TBCR, both ends.

  Outputs
  - bursts: bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between them.

  Parameters
  - Attack: one of the list, or a variable that holds its name. Learn and Harvest are silent for their first 64 frames. It may change while running.
  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
  - Symbol Rate: symbols a second, the same at both ends.
  - Seed: a whole number makes runs repeatable; None makes each run new.
file_format: 1
