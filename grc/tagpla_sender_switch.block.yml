# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_sender_switch
label: Sender Switch
category: '[tagpla]/Simulation'
flags:
- python
parameters:
- id: settings
  label: Settings
  dtype: raw
  hide: ${ 'none' if settings else 'part' }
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
  option_labels:
  - SCA (series cancellation)
  - TBCR (challenge-response)
- id: sender
  label: Sender
  dtype: string
  default: both
  options:
  - both
  - alice
  - wrong-key
  - untagged
  option_labels:
  - Alice and Eve in turn
  - Alice
  - Eve, with another key
  - Alice, with no tag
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
- label: tagged
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
- label: untagged
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port) }
outputs:
- label: sent
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
- id: senders
  domain: message
  optional: true
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set Sender to one of both, alice, wrong-key, untagged.' and (sender in ('both', 'alice', 'wrong-key', 'untagged')) }
templates:
  imports: from gnuradio import tagpla
  make: |-
    tagpla.sender_switch(
        scheme='${scheme}',
        sender=${sender},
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
  - set_sender(${sender})
documentation: |-
  Lets Alice's frames through, or puts an impostor's in their place. Eve follows the scheme, but under a key of her own.

  Inputs
  - tagged: from the Tag Embedder or the Challenge Responder.
  - untagged: what went into that block.
  - nonce: only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit counter, and then a digest or zeros.

  Outputs
  - sent: the chosen sender's frame.
  - senders (optional): each frame's counter and sender, for the Tag Scope.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - Scheme: SCA or TBCR.
  - Sender: one of the list, or a variable that holds its name. It may change while running.
  - Nonce From: the frame's item number, which starts again with each run and so suits simulations only, or an input port.
file_format: 1
