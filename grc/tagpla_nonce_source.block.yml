# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_nonce_source
label: Nonce Source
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
- id: counters
  label: Counters
  dtype: enum
  default: rising
  options:
  - rising
  - random
  option_labels:
  - Rising (SCA)
  - Random (TBCR)
outputs:
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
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
    tagpla.nonce_source(
        ${key},
        state=${state},
        counters='${counters}',
    % if settings:
        settings=${settings},
    % endif
    )
documentation: |-
  Gives nonces that do not repeat under a key, even after a restart or a crash.

  Outputs
  - nonce: 32 bytes a frame, for each block that handles that frame.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - State File: keeps what must outlast a restart. Empty means in your state folder. :memory: keeps nothing, for simulations and recordings.
  - Counters: rising ones suit SCA, whose Replay Filter needs them. TBCR needs random ones, or Eve could collect Alice's responses before Bob asks for them.
file_format: 1
