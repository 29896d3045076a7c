# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_verdict_gate
label: Verdict Gate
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
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options:
  - sca
  - tbcr
  option_labels:
  - SCA (series cancellation)
  - TBCR (challenge-response)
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
- id: tag_power
  label: Tag Power
  dtype: real
  default: '0.1'
  hide: ${ 'all' if settings else ('none') }
- id: false_accept
  label: False-Accept Probability
  dtype: raw
  default: None
  options:
  - None
  - 1e-3
  option_labels:
  - 1e-6 (Paper 1e-2)
  - 1e-3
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
- id: relay_limit_db
  label: Relay Limit (dB)
  dtype: raw
  default: None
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
- id: state
  label: State File
  dtype: file_save
  hide: part
inputs:
- label: accepted
  domain: stream
  dtype: byte
- label: statistic
  domain: stream
  dtype: float
- label: record
  domain: stream
  dtype: byte
  vlen: 2048
- id: challenges
  domain: message
  hide: ${ not (scheme == 'tbcr') }
outputs:
- id: verdicts
  domain: message
  optional: true
- id: payloads
  domain: message
  optional: true
- id: unverified
  domain: message
  optional: true
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set False-Accept Probability to a number from 1e-15 to 0.49, or to None.' and (false_accept is None or 1e-15 <= false_accept <= 0.49) }
- ${ 'Set Schedule N to a whole number from 1 to 255 frames.' and (1 <= schedule <= 255) }
- ${ 'Set Relay Limit to a number from 0 to 60 dB, or to None.' and (relay_limit_db is None or 0 <= relay_limit_db <= 60) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.verdict_gate(
        ${key},
        scheme='${scheme}',
        covers='${covers}',
        schedule=${schedule},
        relay_limit_db=${relay_limit_db},
        frame_version=${frame_version},
        state=${state},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        false_accept=${false_accept},
    % endif
    )
  callbacks:
  - set_tag_power(${tag_power if settings() is None else '(' + settings + ').tag_power'})
  - set_false_accept(${false_accept if settings() is None else '(' + settings + ').false_accept'})
  - set_relay_limit_db(${relay_limit_db})
documentation: |-
  Adds the test of freshness to the detector's decision, and lets payloads through. Give it the detector's settings: a frame must pass both. For Paper the gate alone decides, with the noise that the receiver measured.

  Inputs
  - accepted: from the Authenticator Detector.
  - statistic: from the Authenticator Detector.
  - record: from the Burst Receiver.
  - challenges: from the TBCR Challenger.

  Outputs
  - verdicts (optional): a dictionary for each burst, with verdict, p_value, counter, sample, snr_db, cfo_hz and more.
  - payloads (optional): fresh, authenticated PDUs. The metadata is the verdict.
  - unverified (optional): PDUs that decoded but are not authenticated. Anyone may have sent them.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().
  - Scheme: SCA or TBCR.
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for Hardened and 1e-2 for Paper. It may change while running.
  - Authenticates: the payload too, which must then decode, or the sender only. Paper never authenticates the payload.
  - Schedule N: one frame in N carries a tag, at a keyed position. N is from 1 to 255 frames.
  - Relay Limit: a frame whose relay score is above this is rejected. It is from 0 to 60 dB, or None for no limit. It may change while running.
  - Frame Version: with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent version 2. Choose 1 only for a Bob of the first release.
  - State File: keeps what must outlast a restart. Empty means in your state folder. :memory: keeps nothing, for simulations and recordings.
file_format: 1
