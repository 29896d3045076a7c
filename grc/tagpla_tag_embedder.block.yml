# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_tag_embedder
label: Tag Embedder
category: '[tagpla]/Authentication'
flags:
- python
parameters:
- id: settings
  label: Settings
  dtype: raw
  hide: ${ 'none' if settings else 'part' }
- id: key
  label: Key File
  dtype: file_open
  hide: ${ 'part' if settings and not key else 'none' }
- id: profile
  label: Profile
  dtype: enum
  default: hardened
  options:
  - hardened
  - paper
  option_labels:
  - Hardened
  - Paper (unsafe)
  hide: ${ 'all' if settings else ('none') }
- id: length
  label: Length L
  dtype: int
  default: '64'
  hide: ${ 'all' if settings else ('none') }
- id: tag_power
  label: Tag Power
  dtype: real
  default: '0.1'
  hide: ${ 'all' if settings else ('none') }
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options:
  - sca
  - tbcr
  - sup
  option_labels:
  - SCA (series cancellation)
  - TBCR (challenge-response)
  - SUP (baseline)
- id: nonce_port
  label: Nonce From
  dtype: bool
  default: 'False'
  options:
  - 'False'
  - 'True'
  option_labels:
  - Item number
  - Input port
  hide: part
inputs:
- label: frame
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port) }
outputs:
- label: tagged
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.tag_embedder(
        ${key},
        scheme='${scheme}',
        nonce_port=${nonce_port},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
    % endif
    )
  callbacks:
  - set_tag_power(${tag_power if settings() is None else '(' + settings + ').tag_power'})
documentation: |-
  Adds the keyed tag to each frame. A frame of unit power keeps that power.

  Inputs
  - frame: for SCA the SSG Interleaver's 2L symbols, otherwise L.
  - nonce: only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit counter, and then a digest or zeros.

  Outputs
  - tagged: the tagged frame.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - Scheme: SCA, TBCR, or SUP, the baseline whose tag depends on the message.
  - Nonce From: the frame's item number, which starts again with each run and so suits simulations only, or an input port.
file_format: 1
