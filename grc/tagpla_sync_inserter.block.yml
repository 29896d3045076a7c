id: tagpla_sync_inserter
label: Sync Inserter
category: '[tagpla]/Framing'
flags: [python]

parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'

inputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ frame_length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32

outputs:
- label: marked
  domain: stream
  dtype: complex
  vlen: ${ frame_length + 192 }

asserts:
- ${ 1 <= frame_length <= 32768 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.sync_inserter(
        ${frame_length},
    )

documentation: >-
  Puts a sync word and the nonce's counter before each frame, so that a Frame Aligner can find
  it after a stock channel and synchronisers.


  Inputs

  - frame: tagged symbols.

  - nonce: from a Nonce Source.


  Outputs

  - marked: 192 QPSK symbols, and then the frame.


  Parameters

  - Frame Length: 1 to 32768 symbols; 2L for SCA and L for TBCR.

file_format: 1
