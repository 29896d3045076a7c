id: tagpla_sca_bob
label: SCA Bob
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
- id: false_accept
  label: False-Accept Probability
  dtype: raw
  default: 'None'
  options: ['None', '1e-3']
  option_labels: ['1e-6 (Paper 1e-2)', '1e-3']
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
- id: relay_limit_db
  label: Relay Limit (dB)
  dtype: raw
  default: 'None'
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
- id: state
  label: State File
  dtype: file_save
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
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ false_accept is None or 1e-15 <= false_accept <= 0.49 }
- ${ 1 <= schedule <= 255 }
- ${ relay_limit_db is None or 0 <= relay_limit_db <= 60 }
- ${ 1.35 * symbol_rate_hz <= sample_rate_hz <= 400 * symbol_rate_hz }
- ${ 1e2 <= symbol_rate_hz <= 1e9 }
- ${ 0 <= search_hz <= 1e10 }
- ${ min_snr_db is None or -20 <= min_snr_db <= 150 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.sca_bob(
        ${key},
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        false_accept=${false_accept},
        covers='${covers}',
        schedule=${schedule},
        relay_limit_db=${relay_limit_db},
        sample_rate_hz=${sample_rate_hz},
        symbol_rate_hz=${symbol_rate_hz},
        search_hz=${search_hz},
        state=${state},
        frame_version=${frame_version},
        min_snr_db=${min_snr_db},
    )
  callbacks:
  - set_false_accept(${false_accept})

documentation: >-
  A whole SCA receiver. Wire a UHD, Soapy, ZeroMQ or file source to it.


  Inputs

  - samples: the radio's complex samples, at any level.


  Outputs

  - verdicts: a dictionary for each burst, with verdict, p_value, counter, sample, snr_db,
  cfo_hz and more.

  - payloads: fresh, authenticated PDUs. The metadata is the verdict.

  - unverified: PDUs that decoded but are not authenticated. Anyone may have sent them.

  - sections (optional): each authentication section as a complex PDU, for a constellation sink.


  Parameters

  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear.

  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for
  Hardened and 1e-2 for Paper. May change while running.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - Relay Limit: frames whose relay score is above this, 0 to 60 dB, are rejected. None sets no
  limit.

  - Sample Rate: the radio's real rate in Hz, from 1.35 to 400 times the symbol rate.

  - Symbol Rate: symbols a second, the same at both ends.

  - Search: the largest carrier offset to look for, in Hz, as far as the sample rate holds it.

  - State File: where SCA's counters are kept. Empty means in your state folder. :memory: keeps
  nothing, for simulations and recordings.

  - Frame Version: Automatic takes version 1 until the key has sent version 2.

  - Minimum SNR: from -20 dB, the same at both ends. Below 2 dB, each burst gets a lead-in by
  which it is found and its header read at that SNR. None sends no lead-in.

file_format: 1
