id: tagpla_burst_receiver
label: Burst Receiver
category: '[tagpla]/Link Parts'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: listen_for
  label: Listen For
  dtype: enum
  default: sca
  options: [sca, challenges, responses]
  option_labels: [SCA frames (Bob), TBCR challenges (Alice), TBCR responses (Bob)]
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
- id: min_snr_db
  label: Minimum SNR (dB)
  dtype: raw
  default: 'None'
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex

outputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ 2 * length if listen_for == 'sca' else length }
- label: record
  domain: stream
  dtype: byte
  vlen: 2048
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ listen_for == 'challenges' }
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ length }
  hide: ${ listen_for != 'responses' }
- label: gain
  domain: stream
  dtype: complex
  hide: ${ listen_for != 'responses' or profile != 'paper' }
- id: sections
  domain: message
  optional: true

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ 1 <= schedule <= 255 }
- ${ 1.35 * symbol_rate_hz <= sample_rate_hz <= 400 * symbol_rate_hz }
- ${ 1e2 <= symbol_rate_hz <= 1e9 }
- ${ 0 <= search_hz <= 1e10 }
- ${ min_snr_db is None or -20 <= min_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.burst_receiver(
        ${key},
        listen_for='${listen_for}',
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        covers='${covers}',
        schedule=${schedule},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        search_hz=${search_hz},
        min_snr_db=${min_snr_db},
    )

documentation: >-
  Finds bursts, recovers timing and carrier, equalises, and decodes header and payload. It gives
  one item on each output for each burst, and authenticates nothing.


  Inputs

  - samples: the radio's complex samples, at any level.


  Outputs

  - frame: the authentication section, as complex symbols. Challenges come at unit mean power,
  so give a Paper responder 150 dB as its SNR at Alice.

  - record: for the Verdict Gate, or the TBCR Framer.

  - nonce: for the SSC Folder and the Authenticator Detector.

  - challenge: the one that this response answers.

  - gain: the channel for the Paper detector, whose SNR at Alice must stay at 5 dB.

  - sections (optional): each authentication section as a complex PDU, for a constellation sink.


  Parameters

  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().

  - Listen For: the kind of burst.

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.

  - Symbol Rate: symbols a second, the same at both ends.

  - Search: the largest carrier offset to look for, in Hz, as far as the sample rate holds it.

  - Minimum SNR: from -20 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by
  which it is found and its header read at that SNR. None sends no lead-in.

file_format: 1
