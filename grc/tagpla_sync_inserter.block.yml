# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_sync_inserter
label: Sync Inserter
category: '[tagpla]/Framing'
flags:
- python
parameters:
- id: frame_length
  label: Frame Length
  dtype: int
  default: '128'
- id: head
  label: Head
  dtype: enum
  default: auto
  options:
  - auto
  - bpsk
  - qpsk
  option_labels:
  - Automatic
  - BPSK
  - QPSK
  hide: part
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
- ${ 'Set Frame Length to a whole number from 1 to 32768 symbols.' and (1 <= frame_length <= 32768) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.sync_inserter(
        ${frame_length},
        head='${head}',
    )
documentation: |-
  Puts a sync word and the nonce's counter before each frame, so that a Frame Aligner can find it after a stock channel and synchronisers.

  Inputs
  - frame: the symbols to send.
  - nonce: the frame's nonce.

  Outputs
  - marked: a head of 192 symbols, and then the frame.

  Parameters
  - Frame Length: 2L for SCA and L for TBCR, from 1 to 32768 symbols.
  - Head: the modulation of the sync word and counter. Automatic takes BPSK while the frames' symbols lie on the axes, and QPSK otherwise, so that your Costas loop and equaliser stay locked.
file_format: 1
