# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_sca_bob
label: SCA Bob
category: '[tagpla]/Link'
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
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 2e6
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 500e3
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
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: 300e3
  hide: part
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: None
  hide: part
- id: state
  label: State File
  dtype: file_save
  hide: part
inputs:
- label: samples
  domain: stream
  dtype: complex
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
- id: sections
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
- ${ 'Set Sample Rate to a number from 1000 to 1e+10 Hz.' and (1000.0 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set Symbol Rate to a number from 100 to 1e+09 Hz.' and (100.0 <= symbol_rate_hz <= 1000000000.0) }
- ${ 'Set Search to a number from 0 to 1e+10 Hz.' and (0 <= search_hz <= 10000000000.0) }
- ${ 'Set Minimum SNR to a number from -20 to 150 dB, or to None.' and (min_snr_db is None or -20 <= min_snr_db <= 150) }
- ${ 'Set Sample Rate from 1.35 to 400 times the Symbol Rate.' and (1.35 <= sample_rate_hz / symbol_rate_hz <= 400) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.sca_bob(
        ${key},
        covers='${covers}',
        schedule=${schedule},
        relay_limit_db=${relay_limit_db},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        frame_version=${frame_version},
        search_hz=${search_hz},
        min_snr_db=${min_snr_db},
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
  A whole SCA receiver. Wire a UHD, Soapy, ZeroMQ or file source to it.

  Inputs
  - samples: the radio's complex samples, at any level.

  Outputs
  - verdicts (optional): a dictionary for each burst, with verdict, p_value, counter, sample, snr_db, cfo_hz and more.
  - payloads (optional): fresh, authenticated PDUs. The metadata is the verdict.
  - unverified (optional): PDUs that decoded but are not authenticated. Anyone may have sent them.
  - sections (optional): each authentication section as a complex PDU, for a constellation sink.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for Hardened and 1e-2 for Paper. It may change while running.
  - Authenticates: the payload too, which must then decode, or the sender only. Paper never authenticates the payload.
  - Schedule N: one frame in N carries a tag, at a keyed position. N is from 1 to 255 frames.
  - Relay Limit: a frame whose relay score is above this is rejected. It is from 0 to 60 dB, or None for no limit. It may change while running.
  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
  - Symbol Rate: symbols a second, the same at both ends.
  - Frame Version: with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent version 2. Choose 1 only for a Bob of the first release.
  - Search: the largest carrier offset to look for, in Hz, as far as the sample rate holds it.
  - Minimum SNR: from -20 to 150 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by which it is found and its header read at that SNR. None sends no lead-in.
  - State File: keeps what must outlast a restart. Empty means in your state folder. :memory: keeps nothing, for simulations and recordings.
file_format: 1
