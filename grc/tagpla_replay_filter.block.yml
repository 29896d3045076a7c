id: tagpla_replay_filter
label: Replay Filter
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

inputs:
- label: accepted
  domain: stream
  dtype: byte
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32

outputs:
- label: fresh
  domain: stream
  dtype: byte

asserts:
- ${ len(key) > 0 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.replay_filter(
        ${key},
        state=${state},
    )

documentation: >-
  Accepts each nonce only once. The Authenticator Detector alone would pass a recording of
  Alice.


  Inputs

  - accepted: the detector's decision.

  - nonce: the same frame's.


  Outputs

  - fresh: 1 for a frame that was accepted and is new, or else 0.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - State File: keeps what must outlast a restart. Empty means in your state folder, and
  :memory: keeps nothing.

file_format: 1
