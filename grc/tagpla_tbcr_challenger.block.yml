id: tagpla_tbcr_challenger
label: TBCR Challenger
category: '[tagpla]/Link Parts'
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
- id: time_limit_s
  label: Time Limit (s)
  dtype: real
  default: '0.5'
- id: challenges
  label: Challenges
  dtype: raw
  default: 'None'
  hide: part
- id: frame_version
  label: Frame Version
  dtype: enum
  default: 'None'
  options: ['None', '1', '2']
  option_labels: [Automatic, 1 (no MAC), '2']
  hide: part

inputs:
- id: verdicts
  domain: message

outputs:
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ length }
- label: record
  domain: stream
  dtype: byte
  vlen: 4096
- id: challenges
  domain: message

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1 <= schedule <= 255 }
- ${ 0.001 <= time_limit_s <= 3600 }
- ${ challenges is None or 1 <= challenges <= 10**12 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.tbcr_challenger(
        ${key},
        profile='${profile}',
        length=${length},
        covers='${covers}',
        schedule=${schedule},
        time_limit_s=${time_limit_s},
        challenges=${challenges},
        frame_version=${frame_version},
    )

documentation: >-
  Gives a challenge with an unpredictable nonce whenever one is due.


  Inputs

  - verdicts: from the Verdict Gate.


  Outputs

  - challenge: L complex symbols, for the Burst Builder.

  - record: the rest of the frame, for the Burst Builder.

  - challenges: each nonce and its deadline, for the Verdict Gate.


  Parameters

  - Key File: the path of a key, or of a key ring. For a simulation, use tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - Time Limit: how long a challenge stays open, 0.001 to 3600 seconds.

  - Challenges: how many to send before the stream ends. None means no end.

  - Frame Version: Automatic takes version 1 until the key has sent version 2.

file_format: 1
