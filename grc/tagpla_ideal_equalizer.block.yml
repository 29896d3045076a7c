id: tagpla_ideal_equalizer
label: Ideal Equalizer
category: '[tagpla]/Simulation'
flags: [python]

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
- ${ 1 <= frame_length <= 32768 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.ideal_equalizer(
        ${frame_length},
    )

documentation: >-
  Divides each frame by the true channel coefficient. This is the perfect knowledge that the
  theory assumes.


  Inputs

  - received: received frames of complex symbols.

  - gain: the channel's h.


  Outputs

  - equalised: the equalised frames.


  Parameters

  - Frame Length: 1 to 32768 symbols; 2L for SCA and L for TBCR.

file_format: 1
