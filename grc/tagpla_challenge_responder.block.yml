# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_challenge_responder
label: Challenge Responder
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
- id: alice_snr_db
  label: SNR at Alice (dB)
  dtype: real
  default: '5'
  hide: ${ 'none' if getattr(settings, 'profile', profile) == 'paper' else 'all' }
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
- label: challenge
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port) }
outputs:
- label: response
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) }
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set SNR at Alice to a number from -60 to 150 dB.' and (-60 <= alice_snr_db <= 150) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.challenge_responder(
        ${key},
        alice_snr_db=${alice_snr_db},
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
  - set_alice_snr_db(${alice_snr_db})
documentation: |-
  Alice's side of tag-based challenge-response (TBCR). She forwards the challenge as she heard it, with her tag added, at unit mean power. Hardened sets the gain from the mean power of her last 256 frames, and holds any one frame to four times that mean.

  Inputs
  - challenge: L symbols, as received.
  - nonce: only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit counter, and then a digest or zeros.

  Outputs
  - response: L symbols. A frame with NaN or infinity is answered with zeros.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - SNR at Alice: that of the challenge, from -60 to 150 dB. Only Paper TBCR uses it, and both ends must agree. It may change while running.
  - Nonce From: the frame's item number, which starts again with each run and so suits simulations only, or an input port.
file_format: 1
