# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_ideal_equalizer
label: Ideal Equalizer
category: '[tagpla]/Simulation'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
inputs:
- label: received
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: gain
  domain: stream
  dtype: complex
outputs:
- label: equalised
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
asserts:
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.ideal_equalizer(
        ${frame_length},
    )
documentation: |-
  Divides each frame by the true channel coefficient. This is the perfect knowledge that the theory assumes.

  Inputs
  - received: the received frames.
  - gain: the channel's h.

  Outputs
  - equalised: the equalised frames.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
file_format: 1
