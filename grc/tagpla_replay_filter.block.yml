# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_replay_filter
label: Replay Filter
category: '[tagpla]/Framing'
flags:
- python
parameters:
- id: settings
  label: Settings
  dtype: raw
  hide: ${ 'none' if settings else 'part' }
- id: key
  label: Key File
  dtype: file_open
  hide: ${ 'part' if settings and not key else 'none' }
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
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.replay_filter(
        ${key},
        state=${state},
    % if settings:
        settings=${settings},
    % endif
    )
documentation: |-
  Accepts each of SCA's nonces only once. The Authenticator Detector alone would pass a recording of Alice.

  Inputs
  - accepted: the detector's decision.
  - nonce: the frame's nonce.

  Outputs
  - fresh: 1 for a frame that was accepted and is new, or else 0.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - State File: keeps what must outlast a restart. Empty means in your state folder. :memory: keeps nothing, for simulations and recordings.
file_format: 1
