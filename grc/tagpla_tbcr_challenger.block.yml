# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_tbcr_challenger
label: TBCR Challenger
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
- id: time_limit_s
  label: Time Limit (s)
  dtype: real
  default: '0.5'
- id: challenges
  label: Challenges
  dtype: raw
  default: None
  hide: part
inputs:
- id: verdicts
  domain: message
outputs:
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) }
- label: record
  domain: stream
  dtype: byte
  vlen: 4096
- id: challenges
  domain: message
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Schedule N to a whole number from 1 to 255 frames.' and (1 <= schedule <= 255) }
- ${ 'Set Time Limit to a number from 0.001 to 3600 seconds.' and (0.001 <= time_limit_s <= 3600) }
- ${ 'Set Challenges to a whole number from 1 to 1000000000000, or to None.' and (challenges is None or 1 <= challenges <= 1000000000000) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.tbcr_challenger(
        ${key},
        covers='${covers}',
        schedule=${schedule},
        frame_version=${frame_version},
        time_limit_s=${time_limit_s},
        challenges=${challenges},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
    % endif
    )
  callbacks:
  - set_time_limit_s(${time_limit_s})
documentation: |-
  Gives a challenge with an unpredictable nonce whenever one is due.

  Inputs
  - verdicts: from the Verdict Gate.

  Outputs
  - challenge: L symbols, for the Burst Builder.
  - record: the rest of the frame, for the Burst Builder.
  - challenges: each nonce and its deadline, for the Verdict Gate.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Authenticates: the payload too, which must then decode, or the sender only. Paper never authenticates the payload.
  - Schedule N: one frame in N carries a tag, at a keyed position. N is from 1 to 255 frames.
  - Frame Version: with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent version 2. Choose 1 only for a Bob of the first release.
  - Time Limit: how long a challenge stays open, from 0.001 to 3600 seconds. It may change while running.
  - Challenges: how many to send before the stream ends. None means no end.
file_format: 1
