# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_pilot_inserter
label: Pilot Inserter
category: '[tagpla]/Simulation'
flags:
- python
- disable_bypass
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
- id: pilots
  label: Pilots
  dtype: int
  default: '32'
inputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
outputs:
- label: with_pilots
  domain: stream
  dtype: complex
  vlen: ${ frame_length + pilots }
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
- ${ 'Set Pilots to a whole number from 1 to 8192 symbols.' and (1 <= pilots <= 8192) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.pilot_inserter(
        ${frame_length},
        pilots=${pilots},
    )
documentation: |-
  Puts public BPSK pilots in front of each frame.

  Inputs
  - frame: the symbols to send.

  Outputs
  - with_pilots: the pilots, then the frame.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - Pilots: how many go before each frame, from 1 to 8192 symbols. The estimate's error variance is the noise variance over this number.
file_format: 1
