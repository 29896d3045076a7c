# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_frame_aligner
label: Frame Aligner
category: '[tagpla]/Framing'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
inputs:
- label: symbols
  domain: stream
  dtype: complex
outputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  optional: true
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.frame_aligner(
        ${frame_length},
    )
documentation: |-
  Finds the frames that a Sync Inserter marked, at any delay, level and phase. It drops those whose counter does not decode, and reports what it has lost.

  Inputs
  - symbols: one sample a symbol, after timing and carrier recovery.

  Outputs
  - frame: equalised symbols.
  - nonce (optional): the one that the frame claims.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
file_format: 1
