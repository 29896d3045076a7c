# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_return_channel
label: Return Channel
category: '[tagpla]/Simulation'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '64'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: seed
  label: Seed
  dtype: raw
  default: None
  hide: part
inputs:
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: gain
  domain: stream
  dtype: complex
outputs:
- label: received
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: gain
  domain: stream
  dtype: complex
  optional: true
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
- ${ 'Set SNR to a number from -60 to 150 dB.' and (-60 <= snr_db <= 150) }
- ${ 'Set Seed to a whole number from 0 to 18446744073709551615, or to None.' and (seed is None or 0 <= seed <= 18446744073709551615) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.return_channel(
        ${frame_length},
        snr_db=${snr_db},
        seed=${seed},
    )
  callbacks:
  - set_snr_db(${snr_db})
documentation: |-
  TBCR's way back over a reciprocal channel: the conjugate of the outward coefficient, and new noise.

  Inputs
  - sent: frames of unit power.
  - gain: the outward h, from the Block Fading Channel.

  Outputs
  - received: the received frames.
  - gain (optional): conj(h), the coefficient of the way back.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - SNR: mean received symbol energy over complex noise variance, from -60 to 150 dB. It may change while running.
  - Seed: a whole number makes runs repeatable; None makes each run new.
file_format: 1
