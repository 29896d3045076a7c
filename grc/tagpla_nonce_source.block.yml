id: tagpla_nonce_source
label: Nonce Source
category: '[tagpla]/Framing'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: state
  label: State File
  dtype: file_save
  hide: part

outputs:
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32

asserts:
- ${ len(key) > 0 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.nonce_source(
        ${key},
        state=${state},
    )

documentation: >-
  Gives nonces that never repeat under a key, even after a restart or a crash.


  Outputs

  - nonce: 32 bytes a frame, for every one of Alice's blocks.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - State File: keeps what must outlast a restart. Empty means in your state folder, and
  :memory: keeps nothing.

file_format: 1
