# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_pilot_equalizer
label: Pilot Equalizer
category: '[tagpla]/Simulation'
flags:
- python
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
- label: received
  domain: stream
  dtype: complex
  vlen: ${ frame_length + pilots }
outputs:
- label: equalised
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: gain
  domain: stream
  dtype: complex
  optional: true
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
- ${ 'Set Pilots to a whole number from 1 to 8192 symbols.' and (1 <= pilots <= 8192) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.pilot_equalizer(
        ${frame_length},
        pilots=${pilots},
    )
documentation: |-
  Estimates each frame's channel coefficient from its pilots, drops them, and divides by the estimate.

  Inputs
  - received: the pilots, then the frame.

  Outputs
  - equalised: the equalised frames.
  - gain (optional): the estimate.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - Pilots: how many go before each frame, from 1 to 8192 symbols. The estimate's error variance is the noise variance over this number.
file_format: 1
