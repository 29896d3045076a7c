id: tagpla_verdict_gate
label: Verdict Gate
category: '[tagpla]/Link Parts'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options: [sca, tbcr]
  option_labels: [SCA (series cancellation), TBCR (challenge-response)]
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
  hide: ${ scheme != 'tbcr' }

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
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }
- ${ false_accept is None or 1e-15 <= false_accept <= 0.49 }
- ${ 1 <= schedule <= 255 }
- ${ relay_limit_db is None or 0 <= relay_limit_db <= 60 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.verdict_gate(
        ${key},
        scheme='${scheme}',
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        false_accept=${false_accept},
        covers='${covers}',
        schedule=${schedule},
        relay_limit_db=${relay_limit_db},
        state=${state},
        frame_version=${frame_version},
    )
  callbacks:
  - set_false_accept(${false_accept})

documentation: >-
  Adds the test of freshness to the detector's decision, and lets payloads through. Give it the
  detector's settings: a frame must pass both. For Paper the gate alone decides, with the noise
  that the receiver measured.


  Inputs

  - accepted, statistic: from the Authenticator Detector.

  - record: from the Burst Receiver.

  - challenges: from the TBCR Challenger.


  Outputs

  - verdicts: a dictionary for each burst, with verdict, p_value, counter, sample, snr_db,
  cfo_hz and more.

  - payloads: fresh, authenticated PDUs. The metadata is the verdict.

  - unverified: PDUs that decoded but are not authenticated. Anyone may have sent them.


  Parameters

  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().

  - Scheme: SCA or TBCR.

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

  - State File: where SCA's counters are kept. Empty means in your state folder. :memory: keeps
  nothing, for simulations and recordings.

  - Frame Version: Automatic takes version 1 until the key has sent version 2.

file_format: 1
