# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_challenge_source
label: Challenge Source
category: '[tagpla]/Simulation'
flags:
- python
parameters:
- id: length
  label: Length L
  dtype: int
  default: '64'
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options:
  - bpsk
  - qpsk
  option_labels:
  - BPSK
  - QPSK
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
outputs:
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ length }
asserts:
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Seed to a whole number from 0 to 18446744073709551615, or to None.' and (seed is None or 0 <= seed <= 18446744073709551615) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.challenge_source(
        length=${length},
        modulation='${modulation}',
        seed=${seed},
    )
documentation: |-
  An endless stream of random frames, from the operating system's generator unless a seed is given. They serve as TBCR's challenges, or as messages.

  Outputs
  - challenge: frames of L symbols, of unit power.

  Parameters
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Modulation: BPSK or QPSK.
  - Seed: a whole number makes runs repeatable; None makes each run new.
file_format: 1
