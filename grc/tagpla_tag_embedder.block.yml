id: tagpla_tag_embedder
label: Tag Embedder
category: '[tagpla]/Authentication'
flags: [python]

parameters:
- id: key
  label: Key File
  dtype: file_open
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options: [sca, tbcr, sup]
  option_labels: [SCA (series cancellation), TBCR (challenge-response), SUP (baseline)]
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
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ 2 * length if scheme == 'sca' else length }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not nonce_port }

outputs:
- label: tagged
  domain: stream
  dtype: complex
  vlen: ${ 2 * length if scheme == 'sca' else length }

asserts:
- ${ len(key) > 0 }
- ${ 4 <= length <= 8192 }
- ${ 1e-6 <= tag_power <= 0.99 }

templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.tag_embedder(
        ${key},
        scheme='${scheme}',
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        nonce_port=${nonce_port},
    )
  callbacks:
  - set_tag_power(${tag_power})

documentation: >-
  Adds the keyed tag to each frame. A frame of unit power keeps that power.


  Inputs

  - frame: frames of complex symbols; for SCA the 2L from the SSG Interleaver, otherwise L.

  - nonce (optional): 32 bytes a frame, a big-endian 64-bit counter and then a digest or zeros.


  Outputs

  - tagged: the tagged frames.


  Parameters

  - Key File: the path of a file from `tagpla keygen`. For a simulation, use
  tagpla.throwaway_key().

  - Scheme: SCA, TBCR, or SUP, the baseline whose tag depends on the signs of the message.

  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.

  - Length L: 4 to 8192 symbols.

  - Tag Power: the tag's share of the power sent, 1e-6 to 0.99, linear. May change while
  running.

  - Nonce From: the frame's item number, which starts again with each run and so suits
  simulations only, or an input port.

file_format: 1
