id: tagpla_ssc_folder
label: SSC Folder
category: '[tagpla]/Authentication'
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
- id: nonce_port
  label: Nonce From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Item number, Input port]
  hide: part

inputs:
- label: series
  domain: stream
  dtype: complex
  vlen: ${ 2 * length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not nonce_port }

outputs:
- label: tag
  domain: stream
  dtype: complex
  vlen: ${ length }
- label: message
  domain: stream
  dtype: complex
  vlen: ${ length }
  optional: true

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.ssc_folder(
        ${key},
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        nonce_port=${nonce_port},
    )
  callbacks:
  - set_tag_power(${tag_power})

documentation: >-
  Series signal cancellation (SSC), Bob's first step under SCA. It undoes the interleaver and
  folds the two halves. Their sum holds the tag and their difference the message.


  Inputs

  - series: equalised series of 2L complex symbols.

  - nonce (optional): 32 bytes a frame, a big-endian 64-bit counter and then a digest or zeros.


  Outputs

  - tag: the tag estimate, L symbols, for the Authenticator Detector.

  - message (optional): the message estimate, L symbols at the sender's scale. They are
  authenticated only if the nonce holds their digest.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear. May change while
  running.

  - Nonce From: the frame's item number, which starts again with each run and so suits
  simulations only, or an input port.

file_format: 1
