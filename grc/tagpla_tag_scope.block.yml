# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_tag_scope
label: QT GUI Tag Scope
category: '[tagpla]/Verdicts'
flags:
- python
- need_qt_gui
parameters:
- id: settings
  label: Settings
  dtype: raw
  hide: ${ 'none' if settings else 'part' }
- id: key
  label: Key File
  dtype: file_open
  hide: part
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
  hide: ${ 'all' if settings else ('part') }
- id: length
  label: Length L
  dtype: int
  default: '64'
  hide: ${ 'all' if settings else ('part') }
- id: tag_power
  label: Tag Power
  dtype: real
  default: '0.1'
  hide: ${ 'all' if settings else ('part') }
- id: false_accept
  label: False-Accept Probability
  dtype: raw
  default: None
  options:
  - None
  - 1e-3
  option_labels:
  - 1e-6 (Paper 1e-2)
  - 1e-3
  hide: ${ 'all' if settings else ('part') }
- id: scheme
  label: Scheme
  dtype: enum
  default: sca
  options:
  - sca
  - tbcr
  - None
  option_labels:
  - SCA (series cancellation)
  - TBCR (challenge-response)
  - None (verdicts only)
- id: snr_db
  label: SNR (dB)
  dtype: raw
  default: None
  hide: part
- id: alice_snr_db
  label: SNR at Alice (dB)
  dtype: real
  default: '5'
  hide: part
- id: fading
  label: Fading
  dtype: enum
  default: rayleigh
  options:
  - rayleigh
  - rician
  - none
  option_labels:
  - Rayleigh
  - Rician
  - None (AWGN)
  hide: part
- id: k_factor
  label: K Factor
  dtype: real
  default: '4'
  hide: part
- id: modulation
  label: Modulation
  dtype: enum
  default: bpsk
  options:
  - bpsk
  - qpsk
  option_labels:
  - BPSK
  - QPSK
  hide: part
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
- id: history
  label: History
  dtype: int
  default: '100'
  hide: part
- id: label
  label: Label
  dtype: string
  default: Bob
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- label: received
  domain: stream
  dtype: ${ 'complex' if scheme != 'None' else 'message' }
  vlen: ${ getattr(settings, 'length', length) * (2 if scheme == 'sca' else 1) }
  hide: ${ not (scheme != 'None') }
- label: tag
  domain: stream
  dtype: ${ 'complex' if scheme == 'sca' else 'message' }
  vlen: ${ getattr(settings, 'length', length) }
  hide: ${ not (scheme == 'sca') }
- label: challenge
  domain: stream
  dtype: ${ 'complex' if scheme == 'tbcr' else 'message' }
  vlen: ${ getattr(settings, 'length', length) }
  hide: ${ not (scheme == 'tbcr') }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port and scheme != 'None') }
- id: verdicts
  domain: message
- id: senders
  domain: message
  optional: true
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set False-Accept Probability to a number from 1e-15 to 0.49, or to None.' and (false_accept is None or 1e-15 <= false_accept <= 0.49) }
- ${ 'Set SNR to a number from -60 to 150 dB, or to None.' and (snr_db is None or -60 <= snr_db <= 150) }
- ${ 'Set SNR at Alice to a number from -60 to 150 dB.' and (-60 <= alice_snr_db <= 150) }
- ${ 'Set K Factor to a number from 0 to 1000.' and (0 <= k_factor <= 1000) }
- ${ 'Set History to a whole number from 2 to 8192 frames.' and (2 <= history <= 8192) }
templates:
  imports: |-
    from PyQt5 import Qt
    from gnuradio import tagpla
  make: |-
    tagpla.tag_scope(
        ${key},
        scheme=${'None' if scheme == 'None' else repr(str(scheme))},
        snr_db=${snr_db},
        alice_snr_db=${alice_snr_db},
        fading='${fading}',
        k_factor=${k_factor},
        modulation='${modulation}',
        nonce_port=${nonce_port},
        history=${history},
        label=${label},
    % if settings:
        settings=${settings},
    % endif
    % if settings() is None:
        profile='${profile}',
        length=${length},
        tag_power=${tag_power},
        false_accept=${false_accept},
    % endif
    )
    ${gui_hint() % ('self.' + id + '.widget()')}
  callbacks:
  - set_tag_power(${tag_power if settings() is None else '(' + settings + ').tag_power'})
  - set_false_accept(${false_accept if settings() is None else '(' + settings + ').false_accept'})
  - set_snr_db(${snr_db})
  - set_alice_snr_db(${alice_snr_db})
  - set_k_factor(${k_factor})
  - set_label(${label})
documentation: |-
  Shows the tagged symbols, what is left once the message is cancelled, Bob's statistic against his threshold, and the share of frames that he accepts. In a simulation it shows each sender apart, with the rate that theory expects. The counts start again when one of its parameters changes.

  Inputs
  - received: the equalised frames.
  - tag: for SCA, the SSC Folder's tag estimate.
  - challenge: for TBCR, the one that each frame answers.
  - nonce: only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit counter, and then a digest or zeros.
  - verdicts: from a detector, a Bob, a Verdict Gate or an overlay.
  - senders (optional): from a Sender Switch.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: Bob's. Only Paper's theory needs it.
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for Hardened and 1e-2 for Paper. It may change while running.
  - Scheme: SCA or TBCR, or None to show only verdicts.
  - SNR: the channel's, from -60 to 150 dB, for the theory. With None, no theory is shown. It may change while running.
  - SNR at Alice: that of the challenge, from -60 to 150 dB. Only Paper TBCR uses it, and both ends must agree. It may change while running.
  - Fading: Rayleigh, Rician or none.
  - K Factor: Rician direct over scattered power, from 0 to 1000, linear. It may change while running.
  - Modulation: BPSK or QPSK.
  - Nonce From: the frame's item number, which starts again with each run and so suits simulations only, or an input port.
  - History: how many of the latest verdicts are counted, from 2 to 8192 frames.
  - Label: the title. It is printed with the counts when the flowgraph stops. It may change while running.
file_format: 1
