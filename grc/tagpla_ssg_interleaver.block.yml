id: tagpla_ssg_interleaver
label: SSG Interleaver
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
- id: nonce_port
  label: Nonce From
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Item number, Input port]
  hide: part

inputs:
- label: message
  domain: stream
  dtype: complex
  vlen: ${ length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not nonce_port }

outputs:
- label: series
  domain: stream
  dtype: complex
  vlen: ${ 2 * length }

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.ssg_interleaver(
        ${key},
        profile='${profile}',
        length=${length},
        nonce_port=${nonce_port},
    )

documentation: >-
  Series signal generation (SSG), the first step of series cancellation authentication (SCA). It
  joins a message and its negative, and shuffles them in a keyed order.


  Inputs

  - message: messages of L complex symbols, of unit power.

  - nonce (optional): 32 bytes a frame, a big-endian 64-bit counter and then a digest or zeros.


  Outputs

  - series: series of 2L symbols, for the Tag Embedder.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Nonce From: the frame's item number, which starts again with each run and so suits
  simulations only, or an input port.

file_format: 1
