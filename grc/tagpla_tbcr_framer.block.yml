id: tagpla_tbcr_framer
label: TBCR Framer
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
- id: frame_version
  label: Frame Version
  dtype: enum
  default: 'None'
  options: ['None', '1', '2']
  option_labels: [Automatic, 1 (no MAC), '2']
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
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1 <= schedule <= 255 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.tbcr_framer(
        ${key},
        profile='${profile}',
        length=${length},
        covers='${covers}',
        schedule=${schedule},
        frame_version=${frame_version},
    )

documentation: >-
  Chooses and codes the payload that rides with each response.


  Inputs

  - record: from a Burst Receiver that listens for challenges.

  - payloads: PDUs of 0 to 65535 bytes. Each 1500 take one burst.


  Outputs

  - nonce: for the Challenge Responder.

  - record: the rest of the frame, for the Burst Builder.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - Frame Version: Automatic sends version 2. Choose 1 only for a Bob of the first release.

file_format: 1
