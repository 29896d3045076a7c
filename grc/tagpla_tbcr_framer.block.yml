# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_tbcr_framer
label: TBCR Framer
category: '[tagpla]/Link Parts'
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
- id: profile
  label: Profile
  dtype: enum
  default: hardened
  options:
  - hardened
  - paper
  option_labels:
  - Hardened
  - Paper (unsafe)
  hide: ${ 'all' if settings else ('none') }
- id: length
  label: Length L
  dtype: int
  default: '64'
  hide: ${ 'all' if settings else ('none') }
- id: covers
  label: Authenticates
  dtype: enum
  default: payload
  options:
  - payload
  - sender
  option_labels:
  - Sender and payload
  - Sender only
  hide: part
- id: schedule
  label: Schedule N
  dtype: int
  default: '1'
  hide: part
- id: frame_version
  label: Frame Version
  dtype: enum
  default: None
  options:
  - None
  - '1'
  - '2'
  option_labels:
  - Automatic
  - 1 (no MAC)
  - '2'
  hide: part
inputs:
- label: record
  domain: stream
  dtype: byte
  vlen: 2048
- id: payloads
  domain: message
  optional: true
outputs:
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
- label: record
  domain: stream
  dtype: byte
  vlen: 4096
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Schedule N to a whole number from 1 to 255 frames.' and (1 <= schedule <= 255) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.tbcr_framer(
        ${key},
        covers='${covers}',
        schedule=${schedule},
        frame_version=${frame_version},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
    % endif
    )
documentation: |-
  Chooses and codes the payload that rides with each response.

  Inputs
  - record: from a Burst Receiver that listens for challenges.
  - payloads (optional): PDUs of 0 to 65535 bytes. Each 1500 take one burst.

  Outputs
  - nonce: for the Challenge Responder.
  - record: the rest of the frame, for the Burst Builder.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Authenticates: the payload too, which must then decode, or the sender only. Paper never authenticates the payload.
  - Schedule N: one frame in N carries a tag, at a keyed position. N is from 1 to 255 frames.
  - Frame Version: with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent version 2. Choose 1 only for a Bob of the first release.
file_format: 1
