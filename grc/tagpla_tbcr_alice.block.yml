id: tagpla_tbcr_alice
label: TBCR Alice
category: '[tagpla]/Link'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: profile
  label: Profile
  dtype: enum
  default: hardened
  options: [hardened, paper]
  option_labels: [Hardened, Paper (unsafe)]
- id: length
  label: Length L
  dtype: int
  default: '64'
- id: tag_power
  label: Tag Power
  dtype: real
  default: '0.1'
- id: covers
  label: Authenticates
  dtype: enum
  default: payload
  options: [payload, sender]
  option_labels: [Sender and payload, Sender only]
  hide: part
- id: schedule
  label: Schedule N
  dtype: int
  default: '1'
  hide: part
- id: sample_rate_hz
  label: Sample Rate (Hz)
  dtype: real
  default: '2e6'
- id: symbol_rate_hz
  label: Symbol Rate (Hz)
  dtype: real
  default: '500e3'
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: '300e3'
  hide: part
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '0'
  hide: part
- id: frame_version
  label: Frame Version
  dtype: enum
  default: 'None'
  options: ['None', '1', '2']
  option_labels: [Automatic, 1 (no MAC), '2']
  hide: part
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: 'None'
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
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ 1 <= schedule <= 255 }
- ${ 1.35 * symbol_rate_hz <= sample_rate_hz <= 400 * symbol_rate_hz }
- ${ 1e2 <= symbol_rate_hz <= 1e9 }
- ${ 0 <= search_hz <= 1e10 }
- ${ 0 <= gap_s <= 10 }
- ${ min_snr_db is None or -20 <= min_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.tbcr_alice(
        ${key},
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        covers='${covers}',
        schedule=${schedule},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        search_hz=${search_hz},
        gap_s=${gap_s},
        frame_version=${frame_version},
        min_snr_db=${min_snr_db},
    )
  callbacks:
  - set_tag_power(${tag_power})

documentation: >-
  A whole TBCR responder. A half-duplex radio needs the Transceiver block. She answers every
  challenge, and repeats each payload until Bob acknowledges it.


  Inputs

  - samples: the radio's complex samples, at any level.

  - payloads: PDUs of 0 to 65535 bytes. Each 1500 take one burst.


  Outputs

  - bursts: complex bursts, marked with tx_sob, packet_len and tx_eob. No samples flow between
  them.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear. May change while
  running.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.

  - Symbol Rate: symbols a second, the same at both ends.

  - Search: the largest carrier offset to look for, in Hz, as far as the sample rate holds it.

  - Gap: silence after each burst, 0 to 10 seconds. Before a Soapy HackRF Sink, give it at least
  131072 samples' worth, or a lone burst stays in the driver.

  - Frame Version: Automatic sends version 2. Choose 1 only for a Bob of the first release.

  - Minimum SNR: from -20 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by
  which it is found and its header read at that SNR. None sends no lead-in.

file_format: 1
