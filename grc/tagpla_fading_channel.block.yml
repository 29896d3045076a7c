# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_fading_channel
label: Block Fading Channel
category: '[tagpla]/Simulation'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
- id: fading
  label: Fading
  dtype: enum
  default: rayleigh
  options:
  - rayleigh
  - rician
  - none
  option_labels:
  - Rayleigh
  - Rician
  - None (AWGN)
- id: k_factor
  label: K Factor
  dtype: real
  default: '4'
  hide: ${ 'none' if fading == 'rician' else 'all' }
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
- ${ 'Set K Factor to a number from 0 to 1000.' and (0 <= k_factor <= 1000) }
- ${ 'Set Seed to a whole number from 0 to 18446744073709551615, or to None.' and (seed is None or 0 <= seed <= 18446744073709551615) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.fading_channel(
        ${frame_length},
        snr_db=${snr_db},
        fading='${fading}',
        k_factor=${k_factor},
        seed=${seed},
    )
  callbacks:
  - set_snr_db(${snr_db})
  - set_k_factor(${k_factor})
documentation: |-
  Multiplies each frame by its own coefficient h, of mean power 1, and adds noise.

  Inputs
  - sent: frames of unit power.

  Outputs
  - received: the received frames.
  - gain (optional): h, for the Ideal Equalizer or the Return Channel.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - SNR: mean received symbol energy over complex noise variance, from -60 to 150 dB. It may change while running.
  - Fading: Rayleigh, Rician or none.
  - K Factor: Rician direct over scattered power, from 0 to 1000, linear. It may change while running.
  - Seed: a whole number makes runs repeatable; None makes each run new.
file_format: 1
