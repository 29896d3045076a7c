# Made by gr-tagpla/definitions/write.py. Edit the tables beside it, not this file.
id: tagpla_authenticator_detector
label: Authenticator Detector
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
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '10'
  hide: ${ 'none' if getattr(settings, 'profile', profile) == 'paper' else 'all' }
- id: alice_snr_db
  label: SNR at Alice (dB)
  dtype: real
  default: '5'
  hide: ${ 'none' if scheme == 'tbcr' and getattr(settings, 'profile', profile) == 'paper' else 'all' }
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
- id: gain_port
  label: Gain Port
  dtype: enum
  default: None
  options:
  - None
  - 'True'
  - 'False'
  option_labels:
  - For Paper only
  - Always
  - Never
  hide: ${ 'part' if scheme == 'tbcr' else 'all' }
inputs:
- label: received
  domain: stream
  dtype: complex
  vlen: ${ getattr(settings, 'length', length) }
- label: challenge
  domain: stream
  dtype: ${ 'complex' if scheme == 'tbcr' else 'message' }
  vlen: ${ getattr(settings, 'length', length) }
  hide: ${ not (scheme == 'tbcr') }
- label: decoded
  domain: stream
  dtype: ${ 'complex' if scheme == 'sup' else 'message' }
  vlen: ${ getattr(settings, 'length', length) }
  hide: ${ not (scheme == 'sup') }
- label: gain
  domain: stream
  dtype: ${ 'complex' if scheme == 'tbcr' and (getattr(settings, 'profile', profile) == 'paper' if gain_port == 'None' else gain_port == 'True') else 'message' }
  hide: ${ not (scheme == 'tbcr' and (getattr(settings, 'profile', profile) == 'paper' if gain_port == 'None' else gain_port == 'True')) }
- label: nonce
  domain: stream
  dtype: byte
  vlen: 32
  hide: ${ not (nonce_port) }
outputs:
- label: accepted
  domain: stream
  dtype: byte
  optional: true
- label: statistic
  domain: stream
  dtype: float
  optional: true
- id: verdicts
  domain: message
  optional: true
asserts:
- ${ 'Set Settings to the ID of a Tagpla Settings block, or leave it empty.' and (settings is None or hasattr(settings, 'series_length')) }
- ${ 'Key File is empty. Give the path of a file from `tagpla keygen FILE`, or tagpla.throwaway_key() for a simulation.' and ('key_is_empty' not in dir()) }
- ${ 'Set Length L to a whole number from 4 to 8192 symbols.' and (4 <= length <= 8192) }
- ${ 'Set Tag Power to a number from 1e-06 to 0.99.' and (1e-06 <= tag_power <= 0.99) }
- ${ 'Set False-Accept Probability to a number from 1e-15 to 0.49, or to None.' and (false_accept is None or 1e-15 <= false_accept <= 0.49) }
- ${ 'Set SNR to a number from -60 to 150 dB.' and (-60 <= snr_db <= 150) }
- ${ 'Set SNR at Alice to a number from -60 to 150 dB.' and (-60 <= alice_snr_db <= 150) }
templates:
  imports: |-
    % if key in ('', "''", '""') and settings in ('', 'None'):
    key_is_empty = True
    % endif
    from gnuradio import tagpla
  make: |-
    tagpla.authenticator_detector(
        ${key},
        scheme='${scheme}',
        snr_db=${snr_db},
        alice_snr_db=${alice_snr_db},
        nonce_port=${nonce_port},
        gain_port=${gain_port},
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
    self.${id}.allow_open_outputs(self)
  callbacks:
  - set_tag_power(${tag_power if settings() is None else '(' + settings + ').tag_power'})
  - set_false_accept(${false_accept if settings() is None else '(' + settings + ').false_accept'})
  - set_snr_db(${snr_db})
  - set_alice_snr_db(${alice_snr_db})
documentation: |-
  Bob's test for the tag. Hardened measures the angle between residual and tag, which bounds false accepts whatever a forger sends. Paper compares a correlation with a fixed threshold. A frame with NaN or infinity is rejected. When most frames fail, the console says what is likely to be wrong.

  Inputs
  - received: L symbols. For SCA, the SSC Folder's tag estimate; for TBCR and SUP, the equalised frame.
  - challenge: for TBCR, the challenge as Bob sent it.
  - decoded: for SUP, the decoded message, encoded and modulated again.
  - gain: for TBCR, the channel of the way back. See Gain Port.
  - nonce: only if the nonce comes from a port. It is 32 bytes a frame: a big-endian 64-bit counter, and then a digest or zeros.

  Outputs
  - accepted (optional): 1 or 0 for each frame.
  - statistic (optional): Student's t for Hardened, the paper's delta for Paper.
  - verdicts (optional): a dictionary for each frame, with verdict, p_value, statistic, threshold and counter.

  Parameters
  - Settings: the ID of a Tagpla Settings block. The profile, length, tag power and false-accept probability then come from there, and so does the key unless Key File is filled in.
  - Key File: the path of a file from `tagpla keygen`. For a simulation, use tagpla.throwaway_key().
  - Profile: Hardened holds against a forger. Paper reproduces the publication, and does not.
  - Length L: the tag's length, from 4 to 8192 symbols.
  - Tag Power: the tag's share of the power sent, from 1e-06 to 0.99, linear. It may change while running.
  - False-Accept Probability: for one frame, from 1e-15 to 0.49. The default, None, is 1e-6 for Hardened and 1e-2 for Paper. It may change while running.
  - Scheme: SCA, TBCR, or SUP, the baseline whose tag depends on the message.
  - SNR: the channel's mean SNR, from -60 to 150 dB. Only Paper uses it, and keeps its false-accept probability only if it is right. It may change while running.
  - SNR at Alice: that of the challenge, from -60 to 150 dB. Only Paper TBCR uses it, and both ends must agree. It may change while running.
  - Nonce From: the frame's item number, which starts again with each run and so suits simulations only, or an input port.
  - Gain Port: whether TBCR's detector has an input for the channel. Hardened ignores that input, and without it Paper fits the channel from each response. With Always or Never, the wiring suits both profiles.
file_format: 1
