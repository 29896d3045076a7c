id: tagpla_sca_framer
label: SCA Framer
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
- id: payloads
  domain: message
  optional: true

outputs:
- label: message
  domain: stream
  dtype: complex
  vlen: ${ length }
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
    tagpla.sca_framer(
        ${key},
        profile='${profile}',
        length=${length},
        covers='${covers}',
        schedule=${schedule},
        state=${state},
        frame_version=${frame_version},
    )

documentation: >-
  Gives each payload a counter that never repeats, and codes it.


  Inputs

  - payloads: PDUs of 0 to 65535 bytes. Each 1500 take one burst.


  Outputs

  - message: the first L coded symbols, for the SSG Interleaver.

  - nonce: for the SSG Interleaver and the Tag Embedder.

  - record: the rest of the frame, for the Burst Builder.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Authenticates: the payload too, which must then decode, or the sender only. Paper never
  authenticates the payload.

  - Schedule N: one frame in N carries a tag, at a keyed position; 1 to 255.

  - State File: where SCA's counters are kept. Empty means in your state folder. :memory: keeps
  nothing, for simulations and recordings.

  - Frame Version: Automatic sends version 2. Choose 1 only for a Bob of the first release.

file_format: 1
