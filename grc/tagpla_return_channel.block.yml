id: tagpla_return_channel
label: Return Channel
category: '[tagpla]/Simulation'
flags: [python]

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
  default: 'None'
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
- ${ 1 <= frame_length <= 32768 }
- ${ -60 <= snr_db <= 150 }
- ${ seed is None or 0 <= seed < 2**64 }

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

documentation: >-
  TBCR's way back over a reciprocal channel: the conjugate of the outward coefficient, and new
  noise.


  Inputs

  - sent: frames of complex symbols, of unit power.

  - gain: the outward h, from the Block Fading Channel.


  Outputs

  - received: the received frames.

  - gain (optional): conj(h), the coefficient of the way back.


  Parameters

  - Frame Length: 1 to 32768 symbols; 2L for SCA and L for TBCR.

  - SNR: mean received symbol energy over complex noise variance, -60 to 150 dB. May change
  while running.

  - Seed: a whole number makes runs repeatable; None makes each run new.

file_format: 1
