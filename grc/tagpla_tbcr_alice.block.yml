# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_tbcr_alice
label: TBCR Alice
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
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: 2e6
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: 500e3
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '0'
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
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: None
  hide: part
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: 300e3
  hide: part
inputs:
- label: samples
  domain: stream
  dtype: complex
- id: payloads
  domain: message
  optional: true
outputs:
- label: bursts
  domain: stream
  dtype: complex
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set Schedule N to a whole number from 1 to 255 frames.' and (1 <= schedule <= 255) }
- ${ 'Set Sample Rate to a number from 1000 to 1e+10 Hz.' and (1000.0 <= sample_rate_hz <= 10000000000.0) }
- ${ 'Set Symbol Rate to a number from 100 to 1e+09 Hz.' and (100.0 <= symbol_rate_hz <= 1000000000.0) }
- ${ 'Set Gap to a number from 0 to 10 seconds.' and (0 <= gap_s <= 10) }
- ${ 'Set Minimum SNR to a number from -20 to 150 dB, or to None.' and (min_snr_db is None or -20 <= min_snr_db <= 150) }
- ${ 'Set Search to a number from 0 to 1e+10 Hz.' and (0 <= search_hz <= 10000000000.0) }
- ${ 'Set Sample Rate from 1.35 to 400 times the Symbol Rate.' and (1.35 <= sample_rate_hz / symbol_rate_hz <= 400) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.tbcr_alice(
        ${key},
        covers='${covers}',
        schedule=${schedule},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        gap_s=${gap_s},
        frame_version=${frame_version},
        min_snr_db=${min_snr_db},
        search_hz=${search_hz},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
    % endif
    )
  callbacks:
  - set_tag_power(${tag_power if settings() is None else '(' + settings + ').tag_power'})
  - set_gap_s(${gap_s})
documentation: |-
  A whole TBCR responder. A half-duplex radio needs the Transceiver block. She answers every challenge, and repeats each payload until Bob acknowledges it.

  Inputs
  - samples: the radio's complex samples, at any level.
  - payloads (optional): PDUs of 0 to 65535 bytes. Each 1500 take one burst.

  Outputs
  - bursts: bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between them.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - Authenticates: the payload too, which must then decode, or the sender only. Paper never authenticates the payload.
  - Schedule N: one frame in N carries a tag, at a keyed position. N is from 1 to 255 frames.
  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.
  - Symbol Rate: symbols a second, the same at both ends.
  - Gap: silence after each burst, from 0 to 10 seconds. Before a Soapy HackRF Sink, give it at least 131072 samples' worth, or a lone burst stays in the driver. It may change while running.
  - Frame Version: with Automatic, Alice sends version 2, and Bob takes version 1 until the key has sent version 2. Choose 1 only for a Bob of the first release.
  - Minimum SNR: from -20 to 150 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by which it is found and its header read at that SNR. None sends no lead-in.
  - Search: the largest carrier offset to look for, in Hz, as far as the sample rate holds it.
file_format: 1
